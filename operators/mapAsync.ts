import { defer, type ObservableInput, type OperatorFunction } from 'rxjs';
import { checkFunction, isPromiseLike } from '../src/core/checks.js';
import { AsyncOperator, type AsyncOptions } from '../src/logic/io/asyncOperator.js';
import type { CallObserver } from '../src/logic/io/callAttempts.js';
import { FORMAT_OPTIONS } from '../src/state/storedValues.js';
import type { Cancel } from '../src/core/clock.js';
import { Relay } from './glue/relay.js';
import { operatorObservable, type OperatorOptions } from './glue/operatorObservable.js';

export interface MapAsyncOptions<T> extends OperatorOptions, AsyncOptions<T> {}

type Project<T, R> = (value: T, signal: AbortSignal) => ObservableInput<R>;

/**
 * `mergeMap` that keeps event time and checkpoints right: the asynchronous step of a pipeline.
 *
 * ```text
 * --a-b-------|        a takes 6 frames, b takes 2
 *   mapAsync
 * --------(AB)|        order: 'input'
 * ------B-A---|        order: 'none'
 * ```
 *
 * A call's results leave together when it completes, with the timestamp of its input, and no watermark overtakes them.
 * With `capacity` calls unfinished it pauses the replayable sources upstream. It completes after its last call. A
 * checkpoint saves the inputs of unfinished calls, which are made again after a restore, so a call may happen more than
 * once. With `order: 'key'` it takes what `keyBy` emits.
 *
 * A call that still fails after its `retry` is an error or, with `deadLetters`, a letter in the place of its results.
 *
 * @param project Its `signal` aborts on a timeout, an error, an unsubscribe or `stop()`.
 * @example
 * orders$.pipe(mapAsync((order, signal) => loadCustomer(order.customer, { signal }), { capacity: 20, timeout: 5_000 }));
 */
export function mapAsync<T, R>(project: Project<T, R>, options: MapAsyncOptions<T> = {}): OperatorFunction<T, R> {
  return (source) =>
    operatorObservable({
      name: 'mapAsync',
      options,
      known: ['capacity', 'order', 'timeout', 'retry', 'maxBuffered', ...FORMAT_OPTIONS],
      sources: [source],
      create(host) {
        checkFunction('its first argument', project);
        return new AsyncOperator(host, (value, observer) => launch(project, value as T, observer), options);
      },
    });
}

function launch<T, R>(project: Project<T, R>, value: T, observer: CallObserver): Cancel {
  // A signal costs more than all else in a call, so none is made for a function that names only the value.
  const aborter = project.length === 1 ? undefined : new AbortController();
  let promised = false;
  const relay = new Relay({ next: observer.next, error: observer.error, complete: () => observer.complete(promised) });
  const call = (): ObservableInput<R> => {
    const results = project(value, aborter?.signal as AbortSignal);
    promised = isPromiseLike(results);
    return results;
  };
  defer(call).subscribe(relay);
  return () => {
    relay.unsubscribe();
    aborter?.abort();
  };
}

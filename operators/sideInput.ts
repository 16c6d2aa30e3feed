import { Observable, type MonoTypeOperatorFunction } from 'rxjs';
import { END_OF_SIDE_INPUT, inFrame, SIDE_INPUT } from '../src/runtime/frame.js';
import { inputAfter } from './glue/outlet.js';
import { Relay } from './glue/relay.js';

/**
 * Marks a stream (settings, commands, a notifier) as deliberately neither timed nor replayed.
 *
 * ```text
 * --a---b---|
 *  sideInput()
 * --a---b---|      with no timestamps and no watermarks
 * ```
 *
 * Nothing upstream of it holds time back, is paused, or belongs to the job. It keeps no state: what it passed on after
 * the last checkpoint does not come again after a restore.
 *
 * @example
 * merge(fileSource('orders.jsonl', { uid: 'orders' }), commands$.pipe(sideInput()));
 */
export function sideInput<T>(): MonoTypeOperatorFunction<T> {
  return (source) =>
    new Observable<T>((subscriber) => {
      const downstream = inputAfter(subscriber);
      const job = downstream?.host.job;
      let silent = true;
      const ended = (): void => {
        if (silent) downstream?.provenance.sideInputEndedSilent();
      };
      const relay = new Relay({
        next(value) {
          if (!downstream?.wiring.active) silent = false;
          if (job) job.sideInputDepth++;
          inFrame(SIDE_INPUT, () => subscriber.next(value as T));
          if (job) job.sideInputDepth--;
        },
        error: (error) => inFrame(SIDE_INPUT, () => subscriber.error(error)),
        complete() {
          ended();
          inFrame(END_OF_SIDE_INPUT, () => subscriber.complete());
        },
      });
      subscriber.add(relay);
      subscriber.add(ended);
      inFrame(undefined, () => source.subscribe(relay));
    });
}

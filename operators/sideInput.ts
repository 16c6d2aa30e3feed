import { Observable, type MonoTypeOperatorFunction } from 'rxjs';
import { ambient, END_OF_SIDE_INPUT, inFrame, SIDE_INPUT } from '../src/runtime/frame.js';
import { Input } from '../src/runtime/input.js';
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
      const { frame } = ambient;
      const downstream = frame instanceof Input ? frame : undefined;
      let silent = true;
      const relay = new Relay({
        next(value) {
          if (!downstream?.wiring.active) silent = false;
          inFrame(SIDE_INPUT, () => subscriber.next(value as T));
        },
        error: (error) => inFrame(SIDE_INPUT, () => subscriber.error(error)),
        complete() {
          // With no value to tell data from settings, it may have given data to an earlier run of the job.
          if (silent) downstream?.provenance.noteLiveData();
          inFrame(END_OF_SIDE_INPUT, () => subscriber.complete());
        },
      });
      subscriber.add(relay);
      inFrame(undefined, () => source.subscribe(relay));
    });
}

import { Observable, type MonoTypeOperatorFunction } from 'rxjs';
import { inFrame } from '../src/runtime/frame.js';
import { SIDE_INPUT } from '../src/runtime/input.js';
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
      const relay = new Relay({
        next: (value) => inFrame(SIDE_INPUT, () => subscriber.next(value as T)),
        error: (error) => inFrame(SIDE_INPUT, () => subscriber.error(error)),
        complete: () => inFrame(SIDE_INPUT, () => subscriber.complete()),
      });
      subscriber.add(relay);
      inFrame(undefined, () => source.subscribe(relay));
    });
}

import type { ObservableInput, ObservedValueOf, OperatorFunction } from 'rxjs';
import { flatten, type FlattenOptions, type Project, type ResultSelector } from './shared/flatten.js';

/**
 * RxJS's `mergeMap`, with its unfinished calls in the checkpoint.
 *
 * ```text
 * --a---b------|         each call gives two results
 *    mergeMap
 * ----A---B-A---B|
 * ```
 *
 * It keeps a value until its call has completed. Results leave as they come, with the timestamp of their value, and no
 * watermark overtakes a call. It completes after its last call, also when a job is only suspended.
 *
 * Unlike RxJS's:
 * - After a restore each unfinished call is made again, with the same index, so a call may happen more than once.
 *   `onRepeat` says what becomes of the results that it had already emitted.
 * - `project` also gets a signal, which aborts on an error, an unsubscribe or `stop()`. It must not change its value.
 * - With `deadLetters`, a call that fails becomes a letter. The results that it had emitted stand, and so does its index.
 * - With 100 values waiting for their turn, it pauses the replayable sources upstream.
 *
 * @example
 * orders$.pipe(mergeMap((order, _index, signal) => ship(order, { signal }), 10, { uid: 'shipping' }));
 */
export function mergeMap<T, O extends ObservableInput<unknown>>(
  project: Project<T, O>,
  options?: FlattenOptions<NoInfer<T>>,
): OperatorFunction<T, ObservedValueOf<O>>;
export function mergeMap<T, O extends ObservableInput<unknown>>(
  project: Project<T, O>,
  concurrent: number | undefined,
  options?: FlattenOptions<NoInfer<T>>,
): OperatorFunction<T, ObservedValueOf<O>>;
/** With a result selector, which RxJS has deprecated. */
export function mergeMap<T, O extends ObservableInput<unknown>>(
  project: Project<T, O>,
  resultSelector: undefined,
  concurrent: number | undefined,
  options?: FlattenOptions<NoInfer<T>>,
): OperatorFunction<T, ObservedValueOf<O>>;
/** With a result selector, which RxJS has deprecated. */
export function mergeMap<T, R, O extends ObservableInput<unknown>>(
  project: Project<T, O>,
  resultSelector: ResultSelector<T, ObservedValueOf<O>, R>,
  options?: FlattenOptions<NoInfer<T>>,
): OperatorFunction<T, R>;
/** With a result selector, which RxJS has deprecated. */
export function mergeMap<T, R, O extends ObservableInput<unknown>>(
  project: Project<T, O>,
  resultSelector: ResultSelector<T, ObservedValueOf<O>, R>,
  concurrent: number | undefined,
  options?: FlattenOptions<NoInfer<T>>,
): OperatorFunction<T, R>;
export function mergeMap(...args: unknown[]): OperatorFunction<unknown, unknown> {
  return flatten('mergeMap', args);
}

import type { ObservableInput, ObservedValueOf, OperatorFunction } from 'rxjs';
import { flatten, type FlattenOptions, type Project, type ResultSelector } from './shared/flatten.js';

/**
 * RxJS's `switchMap`, with its running call in the checkpoint.
 *
 * ```text
 * --a---b------|         each call gives two results
 *    switchMap
 * ----A---B---B|
 * ```
 *
 * A new value cancels the call before it: that is unsubscribed from, its signal aborts, and it is never made again.
 * Otherwise it differs from RxJS's as {@link mergeMap} does. A call that is made again starts over, so a value may cancel
 * it that would have come after its end. With `deadLetters`, `project` runs before the earlier call is cancelled, so
 * that a value for which it throws cancels nothing.
 *
 * @example
 * queries$.pipe(switchMap((query, _index, signal) => search(query, { signal }), { uid: 'search' }));
 */
export function switchMap<T, O extends ObservableInput<unknown>>(
  project: Project<T, O>,
  options?: FlattenOptions<NoInfer<T>>,
): OperatorFunction<T, ObservedValueOf<O>>;
/** With a result selector, which RxJS has deprecated. */
export function switchMap<T, O extends ObservableInput<unknown>>(
  project: Project<T, O>,
  resultSelector: undefined,
  options?: FlattenOptions<NoInfer<T>>,
): OperatorFunction<T, ObservedValueOf<O>>;
/** With a result selector, which RxJS has deprecated. */
export function switchMap<T, R, O extends ObservableInput<unknown>>(
  project: Project<T, O>,
  resultSelector: ResultSelector<T, ObservedValueOf<O>, R>,
  options?: FlattenOptions<NoInfer<T>>,
): OperatorFunction<T, R>;
export function switchMap(...args: unknown[]): OperatorFunction<unknown, unknown> {
  return flatten('switchMap', args);
}

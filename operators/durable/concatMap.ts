import type { ObservableInput, ObservedValueOf, OperatorFunction } from 'rxjs';
import { flatten, type FlattenOptions, type Project, type ResultSelector } from './shared/flatten.js';

/**
 * RxJS's `concatMap`, with its running call and the values that wait for it in the checkpoint.
 *
 * ```text
 * --a-b--------|         each call gives two results
 *    concatMap
 * ----A-A---B-B|
 * ```
 *
 * It is {@link mergeMap} with a concurrency of 1, and differs from RxJS's in the same ways.
 *
 * @example
 * edits$.pipe(concatMap((edit) => http.post('/edits', edit), { uid: 'outbox' }));
 */
export function concatMap<T, O extends ObservableInput<unknown>>(
  project: Project<T, O>,
  options?: FlattenOptions<NoInfer<T>>,
): OperatorFunction<T, ObservedValueOf<O>>;
/** With a result selector, which RxJS has deprecated. */
export function concatMap<T, O extends ObservableInput<unknown>>(
  project: Project<T, O>,
  resultSelector: undefined,
  options?: FlattenOptions<NoInfer<T>>,
): OperatorFunction<T, ObservedValueOf<O>>;
/** With a result selector, which RxJS has deprecated. */
export function concatMap<T, R, O extends ObservableInput<unknown>>(
  project: Project<T, O>,
  resultSelector: ResultSelector<T, ObservedValueOf<O>, R>,
  options?: FlattenOptions<NoInfer<T>>,
): OperatorFunction<T, R>;
export function concatMap(...args: unknown[]): OperatorFunction<unknown, unknown> {
  return flatten('concatMap', args);
}

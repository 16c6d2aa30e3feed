import type { ObservableInput, ObservedValueOf, OperatorFunction } from 'rxjs';
import { flatten, type FlattenOptions, type Project, type ResultSelector } from './shared/flatten.js';

/**
 * RxJS's `exhaustMap`, with its running call in the checkpoint.
 *
 * ```text
 * --a---b------|         each call gives two results
 *   exhaustMap
 * ----A---A----|
 * ```
 *
 * It differs from RxJS's as {@link mergeMap} does. A call that is made again starts over, so a value may be dropped that
 * would have come after its end.
 *
 * @example
 * payClicks$.pipe(exhaustMap((order) => pay(order), { uid: 'payment' }));
 */
export function exhaustMap<T, O extends ObservableInput<unknown>>(
  project: Project<T, O>,
  options?: FlattenOptions<NoInfer<T>>,
): OperatorFunction<T, ObservedValueOf<O>>;
/** With a result selector, which RxJS has deprecated. */
export function exhaustMap<T, O extends ObservableInput<unknown>>(
  project: Project<T, O>,
  resultSelector: undefined,
  options?: FlattenOptions<NoInfer<T>>,
): OperatorFunction<T, ObservedValueOf<O>>;
/** With a result selector, which RxJS has deprecated. */
export function exhaustMap<T, R, O extends ObservableInput<unknown>>(
  project: Project<T, O>,
  resultSelector: ResultSelector<T, ObservedValueOf<O>, R>,
  options?: FlattenOptions<NoInfer<T>>,
): OperatorFunction<T, R>;
export function exhaustMap(...args: unknown[]): OperatorFunction<unknown, unknown> {
  return flatten('exhaustMap', args);
}

import type { MonoTypeOperatorFunction } from 'rxjs';
import type { Synchronous } from '../src/core/callbackTypes.js';
import type { Keyed } from '../src/core/keys.js';
import { distinctOperator, type DistinctOptions } from '../src/logic/keyed/distinct.js';
import { operatorObservable, type OperatorOptions } from './glue/operatorObservable.js';

export interface KeyedDistinctOptions<T> extends OperatorOptions, DistinctOptions<T> {}

/**
 * `distinct` for each key: drops a value that its key has had before. Values are compared by value, as keys are.
 *
 * ```text
 * --a:1---b:1---a:1---a:2---|
 *       keyedDistinct()
 * --a:1---b:1---------a:2---|
 * ```
 *
 * It remembers each value, or what `by` returns for it, until its `ttl` ends, and without one for ever. In event
 * time, a value that is a whole `ttl` later than the one it repeats is new. Results keep their timestamps, late or not,
 * and completion adds none. Inside a job what it has seen is checkpointed under `uid`.
 *
 * @example
 * payments$.pipe(
 *   keyBy((payment) => payment.account),
 *   keyedDistinct({ by: (payment) => payment.id, ttl: 3_600_000 }),
 * );
 */
export function keyedDistinct<K, T, Given = unknown, AtCall extends never = never>(
  options?: KeyedDistinctOptions<T> & Synchronous<Given, 'by', AtCall>,
): MonoTypeOperatorFunction<Keyed<K, T>>;
export function keyedDistinct<K, T>(options: KeyedDistinctOptions<T> = {}): MonoTypeOperatorFunction<Keyed<K, T>> {
  return (source) =>
    operatorObservable({
      name: 'keyedDistinct',
      options,
      known: ['by', 'ttl'],
      sources: [source],
      create: (host) => distinctOperator(host, options),
    });
}

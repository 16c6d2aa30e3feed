import type { OperatorFunction } from 'rxjs';
import type { SynchronousResult } from '../src/core/callbackTypes.js';
import type { Keyed } from '../src/core/keys.js';
import { withStateOperator } from '../src/logic/process/withState.js';
import type { StateDescriptor, StateDescriptors, StateHandles } from '../src/state/descriptor.js';
import { operatorObservable, type OperatorOptions } from './glue/operatorObservable.js';

/**
 * `map` with state per key: one result for each value.
 *
 * ```text
 * --a---b---a---a---|      keyed by the letter
 *   withState(a count)
 * --1---1---2---3---|
 * ```
 *
 * A key's state lasts until it is cleared or its TTL ends, and a key with none takes no memory. Results keep the
 * timestamps of their values, late or not. Inside a job the state is checkpointed under `uid`.
 *
 * @param state A record of declared states, or a single one.
 * @example
 * words$.pipe(
 *   keyBy((word) => word),
 *   withState({ count: reducingState<number>((a, b) => a + b) }, (word, { count }) => {
 *     count.add(1);
 *     return `${word} ${count.get()}`;
 *   }),
 * );
 */
export function withState<K, T, S extends StateDescriptors, R, AtCall extends never = never>(
  state: S,
  project: ((value: T, state: StateHandles<S>, key: K) => R) & SynchronousResult<R, AtCall>,
  options?: OperatorOptions,
): OperatorFunction<Keyed<K, T>, R>;
export function withState<K, T, Handle, R, AtCall extends never = never>(
  state: StateDescriptor<Handle>,
  project: ((value: T, state: Handle, key: K) => R) & SynchronousResult<R, AtCall>,
  options?: OperatorOptions,
): OperatorFunction<Keyed<K, T>, R>;
export function withState(
  state: StateDescriptor<unknown> | StateDescriptors,
  project: (value: never, state: never, key: never) => unknown,
  options: OperatorOptions = {},
): OperatorFunction<Keyed<unknown, unknown>, unknown> {
  return (source) =>
    operatorObservable({
      name: 'withState',
      options,
      known: [],
      sources: [source],
      create: (host) => withStateOperator(host, state, project),
    });
}

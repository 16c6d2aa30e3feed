import type { OperatorFunction } from 'rxjs';
import type { Synchronous } from '../src/core/callbackTypes.js';
import {
  OPERATOR_HOOKS,
  operatorProcessOperator,
  type OperatorCallbacks,
} from '../src/logic/process/operatorProcess.js';
import { LIFECYCLE_OPTIONS, type Collected, type LifecycleCallback } from '../src/logic/process/types.js';
import type { NoState, StateDescriptors } from '../src/state/descriptor.js';
import { operatorObservable, type OperatorOptions } from './glue/operatorObservable.js';

export interface OperatorProcessOptions<T, R, S extends StateDescriptors>
  extends OperatorOptions, OperatorCallbacks<T, R, S> {}

/**
 * Processing with state that belongs to the whole operator, and hooks into checkpoints.
 *
 * ```text
 * --a---b------c---|
 *   operatorProcess        batches of two
 * ------[a,b]------([c]|)
 * ```
 *
 * Its state lasts until it is cleared, stays on the heap whatever the backend, and inside a job is checkpointed under
 * `uid`. Late records are processed like any other. `finish` runs at the end of input, but not when a job is suspended.
 *
 * @example
 * rows$.pipe(
 *   operatorProcess({
 *     state: { batch: listState<Row>() },
 *     processElement(row, { state }, out: Collector<Row[]>) {
 *       state.batch.add(row);
 *       if (state.batch.get().length < 10) return;
 *       out.collect(state.batch.get());
 *       state.batch.clear();
 *     },
 *   }),
 * );
 */
export function operatorProcess<
  T,
  R = never,
  S extends StateDescriptors = NoState,
  Given = unknown,
  AtCall extends never = never,
>(
  options: OperatorProcessOptions<T, Collected<R, AtCall>, S> &
    Synchronous<Given, LifecycleCallback | 'processElement' | (typeof OPERATOR_HOOKS)[number], AtCall>,
): OperatorFunction<T, R> {
  return (source) =>
    operatorObservable({
      name: 'operatorProcess',
      options,
      known: ['state', 'processElement', ...OPERATOR_HOOKS, ...LIFECYCLE_OPTIONS],
      sources: [source],
      create: (host) => operatorProcessOperator(host, options),
    });
}

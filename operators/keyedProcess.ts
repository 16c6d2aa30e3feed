import type { OperatorFunction } from 'rxjs';
import type { Synchronous } from '../src/core/callbackTypes.js';
import type { Keyed } from '../src/core/keys.js';
import { keyedProcessOperator } from '../src/logic/process/keyedProcess.js';
import { KEYED_CALLBACK_OPTIONS } from '../src/logic/process/types.js';
import type {
  Collected,
  Collector,
  KeyedCallback,
  KeyedCallbackOptions,
  KeyedContext,
} from '../src/logic/process/types.js';
import type { NoState, StateDescriptors } from '../src/state/descriptor.js';
import { TimerService } from '../src/runtime/timerService.js';
import { operatorObservable, type OperatorOptions } from './glue/operatorObservable.js';

export interface KeyedProcessOptions<K, T, R, S extends StateDescriptors>
  extends OperatorOptions, KeyedCallbackOptions<K, R, S> {
  processElement(value: T, ctx: KeyedContext<K, S>, out: Collector<R>): void;
}

/**
 * The general keyed operator: state, timers, side outputs, and any number of results for each value.
 *
 * ```text
 * --a---b-----------|      each value sets a timer 6 frames on
 *     keyedProcess
 * --------A---B-----|      onTimer emits its key
 * ```
 *
 * A key's state lasts until it is cleared or its TTL ends, and a key with neither state nor timers takes no memory.
 * Late records are processed like any other: compare `ctx.timestamp` with `ctx.watermark`. At the end of input every
 * event-time timer fires, and `pendingTimers` decides about the rest. Inside a job, state, timers and the watermark
 * are checkpointed under `uid`; processing-time timers that came due meanwhile fire right after the restore.
 *
 * @example
 * heartbeats$.pipe(
 *   keyBy((beat) => beat.device),
 *   keyedProcess({
 *     state: { deadline: valueState<number>() },
 *     processElement(_beat, { state, timers, now }, _out: Collector<string>) {
 *       timers.deleteProcessingTime(state.deadline.value() ?? 0);
 *       timers.registerProcessingTime(now + 5_000);
 *       state.deadline.update(now + 5_000);
 *     },
 *     onTimer(_time, { key, state }, out) {
 *       state.deadline.clear();
 *       out.collect(`${key} is offline`);
 *     },
 *   }),
 * );
 */
export function keyedProcess<
  K,
  T,
  R = never,
  S extends StateDescriptors = NoState,
  Given = unknown,
  AtCall extends never = never,
>(
  options: KeyedProcessOptions<K, T, Collected<R, AtCall>, S> &
    Synchronous<Given, KeyedCallback | 'processElement', AtCall>,
): OperatorFunction<Keyed<K, T>, R> {
  return (source) =>
    operatorObservable({
      name: 'keyedProcess',
      options,
      known: ['processElement', ...KEYED_CALLBACK_OPTIONS],
      sources: [source],
      create: (host) => keyedProcessOperator(host, new TimerService(host), options, ['processElement']),
    });
}

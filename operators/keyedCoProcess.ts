import type { Observable, OperatorFunction } from 'rxjs';
import type { Synchronous } from '../src/core/callbackTypes.js';
import type { Keyed } from '../src/core/keys.js';
import { compareInputs } from '../src/logic/keyed/compareInputs.js';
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

export interface KeyedCoProcessOptions<K, T1, T2, R, S extends StateDescriptors>
  extends OperatorOptions, KeyedCallbackOptions<K, R, S> {
  /** Gets the values of the piped stream. */
  processElement1(value: T1, ctx: KeyedContext<K, S>, out: Collector<R>): void;
  /** Gets the values of the other stream. */
  processElement2(value: T2, ctx: KeyedContext<K, S>, out: Collector<R>): void;
}

/**
 * `keyedProcess` over two keyed streams, which share each key's state and timers.
 *
 * ```text
 * --a1------b1--------|
 * ------a2------b2------|
 *     keyedCoProcess          pairing the sides of each key
 * ------a12-----b12-----|
 * ```
 *
 * Its watermark is the lower of the two; a stream with no event time holds nothing back. It completes when both have.
 * State, late records, the end of input and restoring are as in `keyedProcess`.
 *
 * @example
 * orders$.pipe(
 *   keyBy((order) => order.product),
 *   keyedCoProcess(prices$.pipe(keyBy((price) => price.product)), {
 *     state: { price: valueState<number>() },
 *     processElement1: (order, { state }, out: Collector<number>) => out.collect(order.count * (state.price.value() ?? 0)),
 *     processElement2: (price, { state }) => state.price.update(price.amount),
 *   }),
 * );
 */
export function keyedCoProcess<
  K,
  T1,
  T2,
  R = never,
  S extends StateDescriptors = NoState,
  Given = unknown,
  AtCall extends never = never,
>(
  other: Observable<Keyed<K, T2>>,
  options: KeyedCoProcessOptions<K, T1, T2, Collected<R, AtCall>, S> &
    Synchronous<Given, KeyedCallback | 'processElement1' | 'processElement2', AtCall>,
): OperatorFunction<Keyed<K, T1>, R> {
  const callbacks = ['processElement1', 'processElement2'];
  return (source) =>
    operatorObservable({
      name: 'keyedCoProcess',
      options,
      known: [...callbacks, ...KEYED_CALLBACK_OPTIONS],
      sources: [source, other],
      create: (host) => compareInputs(host, keyedProcessOperator(host, new TimerService(host), options, callbacks)),
    });
}

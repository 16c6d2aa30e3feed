import type { Observable, OperatorFunction } from 'rxjs';
import type { Synchronous, SynchronousResult } from '../src/core/callbackTypes.js';
import type { Keyed } from '../src/core/keys.js';
import type { BroadcastDescriptors, ReadsBroadcast } from '../src/logic/process/broadcastState.js';
import type {
  Collected,
  Collector,
  KeyedCallback,
  KeyedCallbackOptions,
  KeyedContext,
} from '../src/logic/process/types.js';
import type { NoState, StateDescriptors, StateHandles } from '../src/state/descriptor.js';
import { broadcastObservable, type BroadcastContext, type BroadcastOptions } from './glue/broadcastObservable.js';

export interface KeyedBroadcastContext<K, S, B> extends BroadcastContext<B> {
  /** Visits every key that has state or timers, in the order of the keys. */
  readonly forEachKey: <Result, AtCall extends never = never>(
    visit: ((key: K, state: StateHandles<S>) => Result) & SynchronousResult<Result, AtCall>,
  ) => void;
}

export interface ConnectBroadcastOptions<K, T, Rule, R, S extends StateDescriptors, B extends BroadcastDescriptors>
  extends BroadcastOptions<T, Rule, B>, KeyedCallbackOptions<K, R, S, ReadsBroadcast<B>> {
  processBroadcastElement(rule: Rule, ctx: KeyedBroadcastContext<K, S, B>, out: Collector<R>): void;
  processElement(value: T, ctx: KeyedContext<K, S> & ReadsBroadcast<B>, out: Collector<R>): void;
}

/**
 * `keyedProcess` with a second stream of rules, which every key can read.
 *
 * ```text
 * -100-----------200--------|     rules: the limit
 * -----150---90------150----|     data
 *       connectBroadcast
 * -----150------------------|     values over the limit
 * ```
 *
 * The rules are subscribed to first. They need no event time, and without it hold nothing back. Broadcast state lasts
 * until a rule removes it, and is checkpointed with the keyed state, as is data that `waitFor` holds. It completes
 * when both streams have; event-time timers fire as soon as the timed ones have. All else is as in `keyedProcess`.
 *
 * @example
 * payments$.pipe(
 *   keyBy((payment) => payment.account),
 *   connectBroadcast(limits$, {
 *     broadcastState: { limits: mapState<string, number>() },
 *     waitFor: 'first',
 *     processBroadcastElement: (limit, { broadcast }) => broadcast.limits.put(limit.currency, limit.amount),
 *     processElement(payment, { broadcast }, out: Collector<Payment>) {
 *       if (payment.amount > (broadcast.limits.get(payment.currency) ?? Infinity)) out.collect(payment);
 *     },
 *   }),
 * );
 */
export function connectBroadcast<
  K,
  T,
  Rule,
  B extends BroadcastDescriptors,
  R = never,
  S extends StateDescriptors = NoState,
  Given = unknown,
  AtCall extends never = never,
>(
  rules: Observable<Rule>,
  options: ConnectBroadcastOptions<K, T, Rule, Collected<R, AtCall>, S, B> &
    Synchronous<Given, KeyedCallback | 'processElement' | 'processBroadcastElement', AtCall>,
): OperatorFunction<Keyed<K, T>, R> {
  return (source) => broadcastObservable('connectBroadcast', source, rules, options);
}

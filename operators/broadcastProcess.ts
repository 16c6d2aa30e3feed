import type { Observable, OperatorFunction } from 'rxjs';
import type { Synchronous } from '../src/core/callbackTypes.js';
import type { BroadcastDescriptors, ReadsBroadcast } from '../src/logic/process/broadcastState.js';
import type {
  Collected,
  Collector,
  LifecycleCallback,
  LifecycleOptions,
  ProcessContext,
} from '../src/logic/process/types.js';
import { broadcastObservable, type BroadcastContext, type BroadcastOptions } from './glue/broadcastObservable.js';

export interface BroadcastProcessOptions<T, Rule, R, B extends BroadcastDescriptors>
  extends BroadcastOptions<T, Rule, B>, LifecycleOptions {
  processBroadcastElement(rule: Rule, ctx: BroadcastContext<B>, out: Collector<R>): void;
  processElement(value: T, ctx: ProcessContext & ReadsBroadcast<B>, out: Collector<R>): void;
}

/**
 * `connectBroadcast` for a stream with no keys, and so with no keyed state or timers.
 *
 * ```text
 * -b--------------|     rules: a word to block
 * ---a---b---c----|     data
 *  broadcastProcess
 * ---a-------c----|
 * ```
 *
 * Broadcast state lasts until a rule removes it, and inside a job is checkpointed under `uid`. Late records are
 * processed like any other. It completes when both streams have.
 *
 * @example
 * words$.pipe(
 *   broadcastProcess(blocked$, {
 *     broadcastState: { blocked: mapState<string, true>() },
 *     processBroadcastElement: (word, { broadcast }) => broadcast.blocked.put(word, true),
 *     processElement(word, { broadcast }, out: Collector<string>) {
 *       if (!broadcast.blocked.contains(word)) out.collect(word);
 *     },
 *   }),
 * );
 */
export function broadcastProcess<
  T,
  Rule,
  B extends BroadcastDescriptors,
  R = never,
  Given = unknown,
  AtCall extends never = never,
>(
  rules: Observable<Rule>,
  options: BroadcastProcessOptions<T, Rule, Collected<R, AtCall>, B> &
    Synchronous<Given, LifecycleCallback | 'processElement' | 'processBroadcastElement', AtCall>,
): OperatorFunction<T, R> {
  return (source) => broadcastObservable('broadcastProcess', source, rules, options);
}

import type { SideTarget } from '../../contract/context.js';
import type { PendingTimers } from '../../contract/operator.js';
import type { Timers } from '../../contract/services.js';
import type { IfSame, Method, Refused } from '../../core/callbackTypes.js';
import type { TimeDomain } from '../../format/slot.js';
import type { StateDescriptors, StateHandles } from '../../state/descriptor.js';

/** Takes the results of a callback. Annotate the first `out` to give an operator its output type. */
export interface Collector<T> {
  readonly collect: (result: T) => void;
}

/** The results that `out` takes. `R` is `never` if no callback has named it, and then the compiler should say so. */
export type Collected<R, AtCall> = IfSame<
  R,
  never,
  AtCall,
  Refused<'Give the results a type, by writing out: Collector<T>.'>,
  R
>;

/** What every process callback can see. It is valid only until the callback returns. */
export interface ProcessContext {
  /** The record's event time, or `undefined` if it has none. */
  readonly timestamp: number | undefined;
  /** No record at or before it is expected any more. `-Infinity` at the start, `Infinity` at the end of input. */
  readonly watermark: number;
  /** Processing time. */
  readonly now: number;
  /** Sends a value to a side output that is listed in `sideOutputs`. */
  readonly output: <T>(side: SideTarget<T>, value: T) => void;
}

export interface KeyedContext<K, S> extends ProcessContext {
  readonly key: K;
  readonly state: StateHandles<S>;
  readonly timers: Timers;
}

export interface TimerContext<K, S> extends KeyedContext<K, S> {
  /** The time that the timer was set for. */
  readonly timestamp: number;
  readonly timeDomain: TimeDomain;
}

export interface LifecycleOptions {
  /** The side outputs that `ctx.output` may send to. */
  readonly sideOutputs?: readonly SideTarget<never>[] | undefined;
  /** Called once for each subscription, before its first record. */
  open?: Method<() => void> | undefined;
  /** Called after the last callback, however the subscription ends. */
  close?: Method<() => void> | undefined;
}

/** What `keyedProcess`, `keyedCoProcess` and `connectBroadcast` have in common. `Extra` is added to their contexts. */
export interface KeyedCallbackOptions<K, R, S extends StateDescriptors, Extra = unknown> extends LifecycleOptions {
  readonly state?: S | undefined;
  /** What becomes of processing-time timers at the end of input. Default `'drop'`. */
  readonly pendingTimers?: PendingTimers | undefined;
  onTimer?: Method<(timestamp: number, ctx: TimerContext<K, S> & Extra, out: Collector<R>) => void> | undefined;
}

export type LifecycleCallback = 'open' | 'close';
export type KeyedCallback = LifecycleCallback | 'onTimer';

export const LIFECYCLE_OPTIONS = ['sideOutputs', 'open', 'close'];
export const KEYED_CALLBACK_OPTIONS = ['sideOutputs', 'open', 'close', 'state', 'pendingTimers', 'onTimer'];

import type { Method } from '../../core/callbackTypes.js';
import type { Keyed } from '../../core/keys.js';
import type { Timers } from '../../contract/services.js';
import type { ProcessContext } from '../process/types.js';
import type { ValueState } from '../../state/types.js';

/** A window covers `start` and excludes `end`. Count and global windows run from `-Infinity` to `Infinity`. */
export interface WindowBounds {
  readonly start: number;
  readonly end: number;
}

/** One result of one key's window. Its timestamp is the window's last millisecond, `end - 1`. */
export interface Windowed<K, R> extends Keyed<K, R>, WindowBounds {}

/** What `process` can see. It is valid only until the callback returns. */
export interface WindowContext<K> extends ProcessContext, WindowBounds {
  readonly key: K;
}

/** `'fire'` emits the window's result and `'purge'` empties the window. */
export type TriggerResult = 'continue' | 'fire' | 'purge' | 'fire-and-purge';

/** What a trigger can see. Its state and timers belong to one window of one key, and are freed with that window. */
export interface TriggerContext<S> extends Omit<WindowContext<unknown>, 'output'> {
  /** Plain data. */
  readonly state: ValueState<S>;
  /** In whole milliseconds. A processing-time timer fires once its millisecond is over. */
  readonly timers: Timers;
}

/** Decides when a window fires, in place of the rule "at its end, and again for each late record". */
export interface Trigger<T = unknown, S = unknown> {
  /** Saved with the windows, so that a restore can refuse the state of another trigger. Default `'custom'`. */
  readonly name?: string | undefined;
  /** Called after the value has been added to the window. */
  onElement(value: T, ctx: TriggerContext<S>): TriggerResult;
  /** Called for its own timers and, in an event-time window, just before the window is freed. */
  onEventTime?: Method<(time: number, ctx: TriggerContext<S>) => TriggerResult> | undefined;
  /** Called for its own timers and, in a processing-time window, just before the window is freed. */
  onProcessingTime?: Method<(time: number, ctx: TriggerContext<S>) => TriggerResult> | undefined;
  /** Needed by sessions. One that grows or merges starts with no state and no timers, and gets the states of its parts. */
  onMerge?: Method<(states: S[], ctx: TriggerContext<S>) => void> | undefined;
  /** @internal */
  checkArguments?: Method<() => void> | undefined;
}

export interface WindowElement<T> {
  readonly value: T;
  readonly timestamp: number | undefined;
}

/** Takes a window's elements in order of arrival, and returns those to keep. */
export type Eviction<T> = <E extends WindowElement<T>>(elements: readonly E[], window: WindowBounds) => readonly E[];

/** Removes elements from a window for good, each time that it fires. */
export interface Evictor<T = unknown> {
  /** Before the result is computed. */
  readonly evictBefore?: Eviction<T> | undefined;
  readonly evictAfter?: Eviction<T> | undefined;
  /** @internal */
  checkArguments?: Method<() => void> | undefined;
}

/** When windows fire, and how long they last. */
export interface FiringOptions<T> {
  readonly trigger?: Trigger<T> | undefined;
  /** Whether each firing empties the window, so that the next covers only what came since. Default `false`. */
  readonly purge?: boolean | undefined;
  /** How long after its end an event-time window still takes records. Default 0. */
  readonly allowedLateness?: number | undefined;
}

export const FIRING_OPTIONS = ['trigger', 'purge', 'allowedLateness'];

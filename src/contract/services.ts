import type { TimeDomain } from '../format/slot.js';
import type { TimerQueue } from '../state/store.js';

// What only some operators are given, so that a bundle without them leaves it out.

/** The timers of the current key. Setting the same time twice gives one firing. */
export interface Timers {
  /** Fires when the watermark reaches `time`. */
  readonly registerEventTime: (time: number) => void;
  readonly deleteEventTime: (time: number) => void;
  /** Fires when the clock reaches `time`. */
  readonly registerProcessingTime: (time: number) => void;
  readonly deleteProcessingTime: (time: number) => void;
}

/** Work that may take many turns of the event loop. Records wait behind it. */
export interface LongWork {
  /** Does one item, and returns false if there was none. */
  step(): boolean;
  /** How many items are left. It may stop counting past `most`. */
  remaining(most: number): number;
  finish(): void;
}

export interface TimerAccess extends Timers {
  /** The same methods with a check that a callback is running, as users get them. */
  readonly checked: Timers;
  readonly eventTimers: TimerQueue;
  readonly processingTimers: TimerQueue;
  /** The time of the timer that is firing, or NaN. */
  readonly timerTime: number;
  readonly timerDomain: TimeDomain;
  /** Whether processing-time timers are being fired early, at the end of input. */
  readonly flushing: boolean;
  /** Runs other long work in slices, as a firing is. */
  runSliced(work: LongWork): void;
}

/** An asynchronous source is much faster if it yields its items in arrays. So wrap an item that is an array. */
export type SourceItems<T> = Iterable<T> | AsyncIterable<T | readonly T[]>;

/**
 * Makes an operator a replayable source. The runtime calls `open` after any restore, pulls items as fast as downstream
 * takes them, and gives each to `process`. The end of the items is the end of the operator's input.
 * Move the saved position in `process`: a checkpoint can come between an item's `yield` and its processing.
 */
export type ReadFrom = <T>(open: () => SourceItems<T>, process: (item: T) => void) => void;

import type { StatefulError } from '../core/errors.js';
import type { TimeDomain } from '../format/slot.js';
import type { Undo } from '../state/undo.js';

/** What a dead letter is about. Each part is absent where there is none. */
export interface LetterSubject {
  /** For a keyed operator, the value without its key. For a window that could not fire, `{ start, end, contents }`. */
  readonly record?: unknown;
  readonly key?: unknown;
  /** The record's event time. */
  readonly timestamp?: number;
  /** The timer that was firing. */
  readonly timer?: { readonly time: number; readonly domain: TimeDomain } | undefined;
}

/**
 * How much must be taken back when the code for a record fails.
 *
 * - `'nothing'`: all that can fail comes before any change.
 * - `'state'`: state and timers. Nothing can fail after the first result.
 * - `'all'`: results too, so they wait until the code has returned.
 */
export type UndoScope = 'nothing' | 'state' | 'all';

export type Process<T> = (value: T, timestamp: number) => void;

/** What an operator has if its failures become dead letters. */
export interface DeadLetters {
  readonly undo: Undo;
  /** Makes `process` undo itself and send a letter where the record is at fault. Other errors go through. */
  guard<T>(scope: UndoScope, culprit: string, process: Process<T>): Process<T>;
  /** The same for any `work`, even inside another, with the scope `'all'`. */
  attempt(culprit: string, work: () => void, subject?: () => LetterSubject): void;
  /** For a failure that has changed nothing. */
  send(error: StatefulError, subject: LetterSubject): void;
  /** For a record whose key could not be had. It throws unless the record is at fault. */
  keyFailed(cause: unknown, record: unknown, timestamp: number): void;
  /** Ends a run of failures, where a success has had no result. */
  succeeded(): void;
  /** Runs `effect` in its turn among the results: now, or when the attempt under way has succeeded. */
  onSuccess(effect: () => void): void;
}

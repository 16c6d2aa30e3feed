import type { Clock } from '../core/clock.js';
import type { StatefulError } from '../core/errors.js';
import type { Undo } from './undo.js';

/** What state needs of the operator that owns it: a source of time, and a way to work between its callbacks. */
export interface StateOwner {
  /** The operator's name with its `uid`, as messages give it. */
  readonly label: string;
  readonly clock: Clock;
  /** How far event time has really come: unlike the watermark, it stays finite when the input is drained. */
  readonly eventTime: number;
  /** Of the record or event timer being processed. */
  readonly timestamp: number;
  /** Whether one of its callbacks is running. */
  readonly busy: boolean;
  readonly halted: boolean;
  /** Present if a callback that fails is undone. */
  readonly deadLetters?: { readonly undo: Undo; onSuccess(effect: () => void): void } | undefined;
  /** Runs `work` now or, if the operator is busy, after what it is doing. Never once it has halted. */
  run(work: () => void): void;
  /** The error for a use of event time in a stream, or on a record, that has none. */
  noEventTime(use: string): StatefulError;
  /** Warns once for each code. */
  warn(code: string, message: string): void;
}

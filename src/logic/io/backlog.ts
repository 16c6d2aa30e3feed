import { isNearLimit, MAX_BUFFERED, overflow, type BufferOptions } from '../../core/buffering.js';
import { checkCount } from '../../core/checks.js';
import { SLICE, type Clock } from '../../core/clock.js';

/**
 * The limits on what a slow step has not finished, and its breaks. Promises that settle at once would give the event
 * loop no turn, so the step yields when time is up; but never so that a source which cannot pause outruns it.
 */
export class Backlog {
  readonly capacity: number;
  private readonly maxBuffered: number;
  /** A source that can pause never brings it this far, even with a small firing. */
  private readonly outrunAt: number;
  private resume: (() => void) | undefined;
  /** Set from a yield until the turn, which a source that runs on promises alone never lets come. */
  private awaitsTurn = false;

  constructor(
    private readonly clock: Clock,
    options: BufferOptions,
    private readonly waitingFor: string,
    private readonly length: () => number,
  ) {
    const { capacity = 100, maxBuffered = MAX_BUFFERED } = options;
    checkCount('capacity', capacity);
    checkCount('maxBuffered', maxBuffered, 0);
    this.capacity = capacity;
    this.maxBuffered = maxBuffered;
    this.outrunAt = Math.min(capacity + SLICE, (capacity + maxBuffered) / 2);
  }

  get full(): boolean {
    return this.length() >= this.capacity;
  }

  get nearLimit(): boolean {
    return isNearLimit(this.length() - this.capacity, this.maxBuffered);
  }

  get yielding(): boolean {
    return this.resume !== undefined;
  }

  /** Call it before each record is added. */
  admit(): void {
    const length = this.length();
    if (length >= this.capacity + this.maxBuffered) throw overflow(this.maxBuffered, this.waitingFor);
    if (length >= this.outrunAt) this.endYield();
  }

  /** Ask once for each record. */
  shouldYield(): boolean {
    return !(this.awaitsTurn && this.length() >= this.outrunAt) && this.clock.timeIsUp();
  }

  yieldThen(resume: () => void): void {
    this.resume = resume;
    if (this.awaitsTurn) return;
    this.awaitsTurn = true;
    this.clock.nextTurn(() => {
      this.awaitsTurn = false;
      this.endYield();
    });
  }

  private endYield(): void {
    const { resume } = this;
    this.resume = undefined;
    resume?.();
  }
}

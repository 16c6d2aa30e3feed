import { checkChoice, checkDuration, checkKnownOptions, isObject } from '../core/checks.js';
import { StatefulError } from '../core/errors.js';
import { hasTimestamp } from '../runtime/frame.js';
import { Alarm } from '../core/alarm.js';
import type { Cancel } from '../core/clock.js';
import type { StateSpace } from './stateSpace.js';
import type { Cell, Sweep, Table } from './store.js';
import type { TimeDomain } from '../format/slot.js';
import type { StateOptions, TtlOptions } from './types.js';

/** The TTL of one state: its rules, its clock, and the sweep that frees keys which never return. */
export class Expiry {
  readonly time: TimeDomain;
  readonly refreshesOnRead: boolean;
  readonly returnsExpired: boolean;
  private readonly duration: number;
  private readonly cleansUp: boolean;
  private readonly watched: (Cell | Table)[] = [];
  private readonly alarm: Alarm;
  /** No stamp in the store is older, apart from those that a sweep under way has yet to reach. */
  private oldest = Infinity;
  private cancelSlice: Cancel | undefined;

  /** Checks the options that all states take, and gives the TTL if they have one. */
  static of(options: StateOptions<unknown>, space: StateSpace): Expiry | undefined {
    checkKnownOptions(options, ['ttl', 'codec', 'version', 'migrate']);
    const { ttl } = options;
    if (ttl === undefined) return undefined;
    return new Expiry(space, isObject(ttl) ? (ttl as TtlOptions) : { duration: ttl as number });
  }

  private constructor(
    private readonly space: StateSpace,
    options: TtlOptions,
  ) {
    checkKnownOptions(options, ['duration', 'refreshOn', 'returnExpired', 'time', 'cleanupInBackground']);
    const {
      duration,
      refreshOn = 'write',
      returnExpired = false,
      time = 'processing',
      cleanupInBackground = true,
    } = options;
    checkDuration('ttl', duration);
    checkChoice('ttl.refreshOn', refreshOn, ['write', 'read-and-write']);
    checkChoice('ttl.time', time, ['processing', 'event']);
    checkChoice('ttl.returnExpired', returnExpired, [true, false]);
    checkChoice('ttl.cleanupInBackground', cleanupInBackground, [true, false]);
    this.duration = duration;
    this.time = time;
    this.refreshesOnRead = refreshOn === 'read-and-write';
    this.returnsExpired = returnExpired;
    this.cleansUp = cleanupInBackground;
    this.alarm = new Alarm(space.stage.clock, (now) => this.beginSweep(now), true);
    space.expiries.push(this);
    if (time === 'event') space.stage.usesEventTime = true;
  }

  isExpired(stamp: number): boolean {
    return stamp + this.duration <= (this.time === 'event' ? this.space.stage.eventTime : this.space.now());
  }

  /** The stamp for a write now. A record out of order never shortens the life of what was stamped `previous`. */
  stamp(previous: number): number {
    const stamp = this.time === 'event' ? Math.max(previous, this.eventStamp()) : this.space.now();
    this.noteStamp(stamp);
    return stamp;
  }

  /** The stamp for what was saved without this TTL: its life starts at the restore. */
  restoreStamp(name: string): number {
    const { stage } = this.space;
    if (this.time === 'processing') return stage.clock.now();
    if (stage.eventTime > -Infinity) return stage.eventTime;
    throw new StatefulError(
      'NO_EVENT_TIME',
      `state "${name}" now has a TTL in event time, and its checkpoint has no watermark to count from. ` +
        'Run the job with assignTimestamps until it has one, and then switch the TTL on.',
    );
  }

  private eventStamp(): number {
    const { stage } = this.space;
    const stamp = hasTimestamp(stage.timestamp) ? Math.max(stage.timestamp, stage.eventTime) : stage.eventTime;
    if (stamp === -Infinity) throw stage.noEventTime("a TTL with time: 'event'");
    return stamp;
  }

  watch(column: Cell | Table): void {
    this.watched.push(column);
  }

  noteStamp(stamp: number): void {
    if (stamp >= this.oldest) return;
    this.oldest = stamp;
    this.schedule();
  }

  /** Half a lifetime late, so that one pass over the keys frees many. */
  private get sweepTime(): number {
    return this.cleansUp && !this.cancelSlice ? this.oldest + this.duration * 1.5 : Infinity;
  }

  private schedule(): void {
    if (this.time === 'processing' && !this.space.stage.halted) this.alarm.setNoLaterThan(this.sweepTime);
  }

  eventTimeAdvanced(): void {
    const { eventTime } = this.space.stage;
    if (this.time === 'event' && this.sweepTime <= eventTime) this.beginSweep(eventTime);
  }

  stop(): void {
    this.alarm.clear();
    this.cancelSlice?.();
  }

  private beginSweep(now: number): void {
    this.oldest = Infinity;
    this.cancelSlice = () => undefined;
    this.runSlice(this.sweepAll(now - this.duration));
  }

  private runSlice(sweep: Sweep): void {
    const { stage } = this.space;
    stage.run(() => {
      const step = sweep.next();
      if (!step.done) {
        this.cancelSlice = stage.clock.nextTurn(() => this.runSlice(sweep));
        return;
      }
      this.cancelSlice = undefined;
      this.oldest = Math.min(this.oldest, step.value);
      this.schedule();
      this.eventTimeAdvanced();
    });
  }

  private *sweepAll(cutoff: number): Sweep {
    let oldest = Infinity;
    for (const column of this.watched) oldest = Math.min(oldest, yield* column.sweep(cutoff));
    return oldest;
  }
}

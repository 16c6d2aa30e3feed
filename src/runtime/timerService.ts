import { fromKeyId } from '../core/keys.js';
import { show, StatefulError } from '../core/errors.js';
import { NO_TIMESTAMP } from './frame.js';
import { KeyedStage } from '../state/keyedStage.js';
import type { TimerQueue } from '../state/store.js';
import { addTimers } from '../state/tables.js';
import type { TimeDomain } from '../format/slot.js';
import { Alarm } from '../core/alarm.js';
import { END_OF_TIME, SLICE, START_OF_TIME, type Cancel } from '../core/clock.js';
import { LoopGuard } from './loopGuard.js';

/** What becomes of processing-time timers when the input is drained. */
export type PendingTimers = 'drop' | 'fire' | 'wait';

/** A keyed stage with timers. A key has at most one for each time and domain; they fire by time, and then by key. */
export abstract class TimerStage extends KeyedStage {
  readonly eventTimers: TimerQueue = addTimers(this.space, 'event');
  readonly processingTimers: TimerQueue = addTimers(this.space, 'processing');
  protected pendingTimers: PendingTimers = 'drop';
  /** The user's callback that timers run, for errors. */
  protected timerCallback = 'onTimer';
  /** Unset it where timers that set further timers are known to come to an end. */
  protected loopGuard: LoopGuard | undefined = new LoopGuard();
  /** The time of the timer that is firing, or NaN. */
  timerTime = NaN;
  timerDomain: TimeDomain = 'event';

  private readonly alarm = new Alarm(this.clock, (now) => this.run(() => this.fireDue(now)));
  private cancelSlice: Cancel | undefined;
  private flushing = false;
  private waitingToEnd = false;
  private expectsEventTime = false;

  /** Called with the timer's key current. Results take `this.timestamp`, which a processing-time timer lacks. */
  protected abstract onTimer(time: number, domain: TimeDomain): void;

  // For the current key

  registerEventTime(time: number): void {
    if (!this.output.timed) this.expectEventTime();
    const at = this.checkTime('registerEventTime', time);
    const mayLoop = at <= this.timerTime || (this.watermark === Infinity && !Number.isNaN(this.timerTime));
    if (this.eventTimers.add(at) && mayLoop) this.loopGuard?.registered(this, 'event', at);
  }

  deleteEventTime(time: number): void {
    this.eventTimers.remove(this.checkTime('deleteEventTime', time));
  }

  registerProcessingTime(time: number): void {
    const at = this.checkTime('registerProcessingTime', time);
    if (!this.processingTimers.add(at)) return;
    if (this.flushing) this.loopGuard?.registered(this, 'processing', at);
    else this.wakeBy(at);
  }

  deleteProcessingTime(time: number): void {
    this.processingTimers.remove(this.checkTime('deleteProcessingTime', time));
    if (this.processingTimers.size === 0) this.alarm.clear();
  }

  private checkTime(method: string, time: unknown): number {
    if (typeof time === 'number' && !Number.isNaN(time))
      return Math.min(Math.max(time, START_OF_TIME), END_OF_TIME) + 0;
    const hint = method.endsWith('EventTime') ? 'Check what assignTimestamps returns.' : 'Add a delay to ctx.now.';
    const message = `${method} got ${show(time)} ${this.forKey}; expected milliseconds since the epoch. ${hint}`;
    throw new StatefulError('BAD_TIMESTAMP', message);
  }

  /** A value from `startWith` comes before the stream behind it is linked, so the verdict may have to wait. */
  private expectEventTime(): void {
    if (!this.wiring.active || this.job) throw this.noEventTime('registerEventTime');
    if (!this.expectsEventTime) this.wiring.whenWired(() => this.run(() => this.checkExpectedEventTime()));
    this.expectsEventTime = true;
  }

  private checkExpectedEventTime(): void {
    if (this.expectsEventTime && !this.output.timed) throw this.noEventTime('registerEventTime');
  }

  // Firing

  protected override fireTimers(watermark: number): void {
    const { eventTimers } = this;
    if (eventTimers.nextTime() > watermark) return;
    for (let time; !this.halted && (time = eventTimers.poll(watermark)) !== undefined;) {
      if (time > this.eventTime && time < END_OF_TIME) this.eventTime = time;
      this.fire(time, 'event', NaN);
    }
  }

  private fire(time: number, domain: TimeDomain, now: number): void {
    const { space } = this;
    space.activate(now);
    space.key = fromKeyId(space.store.key);
    this.timestamp = domain === 'event' ? time : NO_TIMESTAMP;
    this.timerTime = time;
    this.timerDomain = domain;
    this.loopGuard?.firing(this);
    try {
      this.onTimer(time, domain);
    } catch (error) {
      throw this.explain(error, this.timerCallback);
    }
    this.timerTime = NaN;
    space.leave();
  }

  /** Fires up to `count` processing-time timers, and says whether more may be due by `limit`. */
  private fireProcessingTimers(limit: number, count: number, now: number): boolean {
    for (let time; count-- > 0;) {
      if (this.halted || (time = this.processingTimers.poll(limit)) === undefined) return false;
      this.fire(time, 'processing', now);
      if (this.watermark === Infinity) this.fireTimers(Infinity);
    }
    return true;
  }

  /** In slices, so that a backlog of timers neither blocks the event loop nor floods a slow step downstream. */
  private fireDue(now: number): void {
    if (this.paused) return;
    this.cancelSlice = () => undefined;
    const more = this.fireProcessingTimers(now, SLICE, now);
    this.cancelSlice = undefined;
    if (more && !this.halted) {
      this.cancelSlice = this.clock.nextTurn(() => {
        this.cancelSlice = undefined;
        this.run(() => this.fireDue(Math.max(now, this.clock.now())));
      });
    } else if (this.waitingToEnd && this.processingTimers.size === 0) this.complete();
    else this.wakeBy(this.processingTimers.nextTime());
  }

  private wakeBy(time: number): void {
    if (!this.cancelSlice && !this.halted && time < END_OF_TIME) this.alarm.setNoLaterThan(time);
  }

  protected override onResume(): void {
    this.publish(this.watermark);
    this.fireDue(this.clock.now());
  }

  protected override onPause(paused: boolean): void {
    if (!paused && !this.held) this.wakeBy(this.processingTimers.nextTime());
  }

  // Ending

  protected override onEnd(drain: boolean): void {
    this.checkExpectedEventTime();
    if (drain) {
      this.watermark = Infinity;
      this.fireTimers(Infinity);
      this.settleProcessingTimers();
    }
    if (!this.waitingToEnd) this.complete();
  }

  private settleProcessingTimers(): void {
    const { processingTimers, pendingTimers } = this;
    if (pendingTimers === 'wait') this.waitingToEnd = processingTimers.size > 0;
    else if (pendingTimers === 'fire') {
      this.flushing = true;
      this.fireProcessingTimers(Infinity, Infinity, NaN);
    } else if (this.job) {
      while (!this.halted && processingTimers.poll(Infinity) !== undefined) this.space.store.release();
    }
  }

  protected override onHalt(): void {
    this.alarm.clear();
    this.cancelSlice?.();
  }

  override hasPendingTimers(): boolean {
    return this.eventTimers.size + this.processingTimers.size > 0;
  }
}

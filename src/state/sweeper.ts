import { Alarm } from '../core/alarm.js';
import type { Cancel } from '../core/clock.js';
import type { TimeDomain } from '../format/slot.js';
import type { StateOwner } from './stateOwner.js';
import type { Cell, Sweep, Table } from './store.js';

const STEPS_PER_SLICE = 128;

/** A small sweep is done at once, however slow the machine. */
const FIRST_STEPS = 8;

/** A step visits 128 keys, so a sweep goes eight times as fast as keys can be added, whatever the source. */
const WRITES_PER_STEP = 16;

/** Frees the expired state of keys that never return. It works in turns of the event loop, and each write helps. */
export class Sweeper {
  readonly columns: (Cell | Table)[] = [];
  private readonly alarm: Alarm;
  /** No stamp in the store is older, apart from those that a sweep under way has yet to reach. */
  private oldest = Infinity;
  private sweep: Sweep | undefined;
  private writes = 0;
  private cancelTurn: Cancel | undefined;

  constructor(
    private readonly owner: StateOwner,
    private readonly time: TimeDomain,
    private readonly duration: number,
  ) {
    this.alarm = new Alarm(owner.clock, (now) => this.beginIfDue(now), true);
  }

  /** Half a lifetime late, so that one pass over the keys frees many. */
  private get dueAt(): number {
    return this.sweep ? Infinity : this.oldest + this.duration * 1.5;
  }

  noteStamp(stamp: number): void {
    if (stamp >= this.oldest) return;
    this.oldest = stamp;
    this.setAlarm();
  }

  /** Called in the middle of a callback, so it only asks for work that follows the callback. */
  noteWrite(stamp: number): void {
    this.noteStamp(stamp);
    if (++this.writes % WRITES_PER_STEP !== 0 || !this.owner.busy) return;
    if (this.sweep) this.owner.run(this.step);
    // A source that never lets the event loop turn never lets the alarm ring.
    else if (this.time === 'processing') this.beginIfDue(stamp);
  }

  eventTimeAdvanced(): void {
    if (this.time === 'event') this.beginIfDue(this.owner.eventTime);
  }

  stop(): void {
    this.alarm.clear();
    this.cancelTurn?.();
  }

  private setAlarm(): void {
    if (this.time === 'processing' && !this.owner.halted) this.alarm.setNoLaterThan(this.dueAt);
  }

  private beginIfDue(now: number): void {
    if (now < this.dueAt) return;
    this.stop();
    this.oldest = Infinity;
    this.sweep = this.sweepAll(now - this.duration);
    this.owner.run(() => this.slice(FIRST_STEPS));
  }

  private slice(least: number): void {
    const { owner, sweep } = this;
    for (let steps = 0; sweep && sweep === this.sweep; steps++) {
      if (steps === STEPS_PER_SLICE || (steps >= least && owner.clock.timeIsUp())) {
        this.cancelTurn = owner.clock.nextTurn(() => owner.run(() => this.slice(1)));
        return;
      }
      this.step();
    }
  }

  private readonly step = (): void => {
    const step = this.sweep?.next();
    if (!step?.done) return;
    this.sweep = undefined;
    this.oldest = Math.min(this.oldest, step.value);
    this.setAlarm();
    this.eventTimeAdvanced();
  };

  private *sweepAll(cutoff: number): Sweep {
    let oldest = Infinity;
    for (const column of this.columns) oldest = Math.min(oldest, yield* column.sweep(cutoff));
    return oldest;
  }
}

import { asyncScheduler, type SchedulerLike } from 'rxjs';
import type { Cancel, Clock } from '../../src/core/clock.js';
import { isFake, monotonicNow, timersAreFake } from '../../src/runtime/eventLoop.js';
import { inFrame } from '../../src/runtime/frame.js';
import { nextTurn, timeIsUp } from '../../src/runtime/scheduler.js';

/** Host timers fire at once when given more than this. */
const LONGEST_DELAY = 2 ** 31 - 1;

/** Host timers do not follow the wall clock, so a long wait looks this often whether that has jumped. */
const WALL_CLOCK_CHECK = 2_000;

/** The engine's clock on an RxJS scheduler. */
export class SchedulerClock implements Clock {
  /** The user's own scheduler, or the default one inside `TestScheduler.run`. It decides when everything happens. */
  private readonly virtual: boolean;

  constructor(private readonly scheduler: SchedulerLike = asyncScheduler) {
    this.virtual = scheduler !== asyncScheduler || Math.abs(scheduler.now() - Date.now()) > 1_000;
  }

  get simulated(): boolean {
    return this.virtual || timersAreFake();
  }

  now(): number {
    return this.scheduler.now();
  }

  monotonicNow(): number {
    return this.virtual ? this.now() : monotonicNow();
  }

  after(delay: number, work: () => void, background = false): Cancel {
    const wake = (): void => {
      if (delay > LONGEST_DELAY) cancel = this.after(delay - LONGEST_DELAY, work, background);
      else inFrame(undefined, work);
    };
    let cancel = (): void => action.unsubscribe();
    const action = this.scheduler.schedule(wake, Math.min(delay, LONGEST_DELAY));
    // The action's id is the host's timer.
    if (background) (action as { id?: { unref?: () => void } }).id?.unref?.();
    return () => cancel();
  }

  at(time: number, work: (now: number) => void, background = false): Cancel {
    let cancel: Cancel;
    const sleep = (): void => {
      const delay = Math.max(0, Math.ceil(time - this.now()));
      cancel = this.after(this.simulated || background ? delay : Math.min(delay, WALL_CLOCK_CHECK), wake, background);
    };
    const wake = (): void => {
      const now = this.now();
      // Where a test has faked the timers and not the date, the timer is right.
      if (now < time && (!this.simulated || isFake(Date))) sleep();
      else work(Math.max(now, time));
    };
    sleep();
    return () => cancel();
  }

  nextTurn(work: () => void): Cancel {
    return this.virtual ? this.after(0, work) : nextTurn(() => inFrame(undefined, work));
  }

  timeIsUp(): boolean {
    return !this.virtual && timeIsUp();
  }
}

import { Pending } from './task.js';
import type { Cancel, Clock } from './clock.js';

/** Host timers fire at once when given more than this. */
export const LONGEST_DELAY = 2 ** 31 - 1;

/** How much earlier than the clock a real host timer can fire. */
const JITTER = 2;

/** One host timer, set for the earliest time asked of it. */
export class Alarm {
  private time = Infinity;
  private cancel: Cancel | undefined;

  /** `ring` gets the current time, which is never before the time that the alarm was set for. */
  constructor(
    private readonly clock: Clock,
    private readonly ring: (now: number) => void,
    private readonly background = false,
  ) {}

  setNoLaterThan(time: number): void {
    if (time >= this.time) return;
    this.clear();
    this.time = time;
    this.arm(true);
  }

  clear(): void {
    this.cancel?.();
    this.cancel = undefined;
    this.time = Infinity;
  }

  private arm(mayRetry: boolean): void {
    const { clock, time } = this;
    const delay = Math.max(0, Math.ceil(time - clock.now()));
    const wake = (): void => {
      const now = clock.now();
      if (delay > LONGEST_DELAY) this.arm(true);
      else if (mayRetry && now < time && time - now <= JITTER) this.arm(false);
      else {
        // A clock that is further behind is not keeping up with the timers (a test faked only those): trust the timer.
        this.cancel = undefined;
        this.time = Infinity;
        this.ring(Math.max(now, time));
      }
    };
    this.cancel = clock.after(Math.min(delay, LONGEST_DELAY), wake, this.background);
  }
}

/** Settles as `work` does, or with the error from `onMissed` if it has not by `deadline`. */
export function withDeadline<T>(work: Pending<T>, clock: Clock, deadline: number, onMissed: () => Error): Pending<T> {
  if (work.outcome) return work;
  const result = new Pending<T>();
  const alarm = new Alarm(clock, () => result.reject(onMissed()));
  alarm.setNoLaterThan(deadline);
  work.finally(() => alarm.clear());
  result.follow(work);
  return result;
}

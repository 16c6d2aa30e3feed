import type { Cancel, Clock } from './clock.js';
import { Pending } from './task.js';

/** One host timer, set for the earliest time on the wall clock that has been asked of it. */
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
    if (time < this.time) this.set(time);
  }

  clear(): void {
    this.cancel?.();
    this.cancel = undefined;
    this.time = Infinity;
  }

  private set(time: number): void {
    const wake = (now: number): void => {
      this.clear();
      this.ring(now);
    };
    this.clear();
    this.time = time;
    this.cancel = this.clock.at(time, wake, this.background);
  }
}

/** `clock.nextTurn` for work that must not run inside its caller, as it would on RxJS's `queueScheduler`. */
export function afterUnwinding(clock: Clock, work: () => void): Cancel {
  let onStack = true;
  let wanted = true;
  const cancel = clock.nextTurn(() => (onStack ? queueMicrotask(() => wanted && work()) : work()));
  onStack = false;
  return () => {
    wanted = false;
    cancel();
  };
}

export function nextTurn(clock: Clock): Pending {
  const turn = new Pending();
  clock.nextTurn(() => turn.resolve());
  return turn;
}

/** Settles as `work` does, or with the error from `onMissed` if it has not after `timeout`. */
export function withTimeout<T>(work: Pending<T>, clock: Clock, timeout: number, onMissed: () => Error): Pending<T> {
  if (work.outcome) return work;
  const result = new Pending<T>();
  work.finally(clock.after(timeout, () => result.reject(onMissed())));
  result.follow(work);
  return result;
}

import { VirtualTimeScheduler, type SchedulerAction, type Subscription } from 'rxjs';

/** A scheduler whose time moves only when it is told to. */
export class VirtualClock extends VirtualTimeScheduler {
  constructor(now: number) {
    super();
    this.frame = now;
  }

  /** The time of the next timer, or `undefined` if there is none. */
  get nextTime(): number | undefined {
    return this.actions.at(0)?.delay;
  }

  /** Runs each timer on the way at its own time. */
  advance(duration: number): void {
    const target = this.frame + duration;
    this.maxFrames = target;
    this.flush();
    this.frame = target;
  }

  override schedule<T>(work: (this: SchedulerAction<T>, state?: T) => void, delay = 0, state?: T): Subscription {
    // Work that only yields its turn must go on when an asynchronous callback asks for it, with no test on the stack.
    if (delay <= 0) void Promise.resolve().then(() => this.advance(0));
    return super.schedule(work, delay, state);
  }
}

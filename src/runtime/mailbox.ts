import type { Job } from '../checkpoint/job.js';
import { Queue } from '../core/queue.js';
import type { Channel } from './channel.js';
import { ambient, NO_TIMESTAMP, type Frame } from './frame.js';
import type { Stage } from './host.js';

/**
 * Lets one stage do one thing at a time: what reaches it while it is busy waits in a mailbox. So callbacks never nest,
 * and a checkpoint can cut wherever no stage is busy.
 *
 * What each record touches is kept here, in a class of one shape, because stages have too many for V8 to inline.
 */
export class Turn {
  busy = false;
  /** Set while the job restores; what arrives waits in the job. */
  held = false;
  halted = false;
  /** Of the record or event timer being processed. */
  timestamp = NO_TIMESTAMP;
  job: Job | undefined;
  private readonly mailbox = new Queue<() => void>();
  private whenLeft: (() => void) | undefined;

  constructor(
    private readonly stage: Stage,
    private readonly output: Channel,
  ) {}

  get free(): boolean {
    return !(this.busy || this.held || this.halted);
  }

  /** Runs `work` now if the stage is free, never if it has halted. `culprit` is named if it throws. */
  run(work: () => void, culprit: string): void {
    if (!this.free) {
      this.postpone(work, culprit);
      return;
    }
    const outer = this.enter();
    try {
      this.attempt(work, culprit);
    } finally {
      this.leave(outer);
    }
  }

  /** With `leave`, it is `run` for code that must not make a closure for each record. Only while `free`. */
  enter(): Frame {
    const outer = ambient.frame;
    ambient.frame = this.output;
    this.busy = true;
    return outer;
  }

  leave(outer: Frame): void {
    if (this.mailbox.length > 0) this.emptyMailbox(outer);
    this.busy = false;
    ambient.frame = outer;
    this.whenLeft?.();
    if (this.job?.waitsForQuiet) this.job.checkQuiet();
  }

  /** Fails the stage for an error that its code, or the user's `culprit`, has thrown. */
  fail(error: unknown, culprit: string): void {
    this.stage.fail(this.stage.explain(error, culprit));
  }

  /** Keeps all that arrives in the mailbox, until the function that it returns is called. */
  occupy(): () => void {
    this.busy = true;
    return () => this.leave(this.enter());
  }

  halt(): void {
    this.halted = true;
    this.mailbox.clear();
  }

  /** Runs the stage's last work, as soon as it is not in the middle of any. */
  finish(work: () => void): void {
    if (this.busy) this.whenLeft = work;
    else work();
  }

  private postpone(work: () => void, culprit: string): void {
    if (this.halted) return;
    if (this.held) this.job?.hold(() => this.run(work, culprit));
    else this.mailbox.push(() => this.attempt(work, culprit));
  }

  private attempt(work: () => void, culprit: string): void {
    this.timestamp = NO_TIMESTAMP;
    try {
      work();
    } catch (error) {
      this.fail(error, culprit);
    }
  }

  private emptyMailbox(outer: Frame): void {
    try {
      while (this.mailbox.length > 0) this.mailbox.shift()?.();
    } finally {
      this.busy = false;
      ambient.frame = outer;
    }
  }
}

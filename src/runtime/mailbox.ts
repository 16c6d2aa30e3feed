import { MAX_BUFFERED } from '../core/buffering.js';
import { Queue } from '../core/queue.js';
import { NO_TIMESTAMP } from '../core/time.js';
import { ambient, type Frame } from './frame.js';

export type Mail = () => void;

/** The queue in which the mail of all of a job's operators waits while the job restores or is interrupted. */
export interface SharedMailbox {
  readonly interrupted: boolean;
  /** Whether any of the job's operators is on the stack. */
  readonly busy: boolean;
  /** Whether so much waits that long work may not be interrupted. */
  readonly hurrying: boolean;
  /** Whether results are being fed back. Those after a break would overtake those before it, so there must be none. */
  readonly feedsBack: boolean;
  /** Whether a checkpoint, or the end of the job, is waiting for mail that has been put off. */
  readonly holdsUpCheckpoint: boolean;
  readonly waitsForQuiet: boolean;
  /** How many of the records that arrived during the restore still wait. */
  readonly backlog: number;
  /** `backlog` is 1 for a record that arrives during the restore. */
  hold(mail: Mail, backlog?: number): void;
  /** Stops the whole job until the next turn of the event loop, which begins with `rest`. */
  interrupt(rest: Mail): void;
  /** Runs `mail` after all that waits. */
  holdLast(mail: Mail): void;
  checkQuiet(): void;
}

/**
 * Lets one operator do one thing at a time: what reaches it meanwhile waits here. So callbacks never nest, and a
 * checkpoint can cut wherever no operator is busy and no record waits.
 */
export class Mailbox {
  busy = false;
  /** Set while its job restores or is interrupted. Mail then waits in `shared`. */
  held = false;
  /** Set while long work waits to go on. */
  suspended = false;
  halted = false;
  /** Of the record or event timer being processed. */
  timestamp = NO_TIMESTAMP;
  waitingRecords = 0;
  /** Those of them that wait in `shared`. */
  heldRecords = 0;
  shared: SharedMailbox | undefined;
  readonly mail = new Queue<Mail>();
  /** The rest of the suspended work, which comes before any mail. */
  readonly unfinished: Mail[] = [];
  /** Called for each mail past the limit on what may wait. */
  onOverflow: (() => void) | undefined;
  private reentered = false;
  private whenLeft: Mail | undefined;

  /** `fail` gets an error that was thrown by the user's `culprit`, or by our code around it. */
  constructor(
    private readonly frame: Frame,
    readonly fail: (error: unknown, culprit?: string) => void,
  ) {}

  get free(): boolean {
    return !(this.busy || this.held || this.suspended || this.halted);
  }

  /** Whether a record that its own work has caused waits here. */
  get feedsBack(): boolean {
    return this.reentered && this.mail.length > 0;
  }

  /** Runs `work` now if the operator is free, and never if it has halted. `records` is 1 if it carries a record. */
  run(work: Mail, records = 0): void {
    if (!this.free) {
      this.postpone(work, records);
      return;
    }
    const outer = this.enter();
    try {
      this.attempt(work);
    } finally {
      this.leave(outer);
    }
  }

  /** With `leave`, it is `run` for code that must not make a closure for each record. Only while `free`. */
  enter(): Frame {
    const outer = ambient.frame;
    ambient.frame = this.frame;
    this.busy = true;
    return outer;
  }

  leave(outer: Frame): void {
    if (this.mail.length > 0) this.runMail(outer);
    this.busy = false;
    ambient.frame = outer;
    this.whenLeft?.();
    if (this.shared?.waitsForQuiet) this.shared.checkQuiet();
  }

  afterwards(work: Mail): void {
    if (this.suspended) this.unfinished.push(work);
    else if (!this.halted) work();
  }

  halt(): void {
    this.halted = true;
    this.mail.clear();
  }

  /** Runs the operator's last work, as soon as it is not in the middle of any. */
  finish(work: Mail): void {
    if (this.busy) this.whenLeft = work;
    else work();
  }

  private postpone(work: Mail, records: number): void {
    if (this.halted) return;
    const { held, shared } = this;
    // A record that arrives during the restore has not entered the job, so no checkpoint has to wait for it.
    const counted = held && !shared?.interrupted ? 0 : records;
    const mail = (): void => {
      this.waitingRecords -= counted;
      if (held) this.heldRecords -= counted;
      if (held) this.run(work, records);
      else this.attempt(work);
    };
    this.reentered = this.feedsBack || (this.busy && records > 0);
    this.waitingRecords += counted;
    if (held) this.heldRecords += counted;
    if (held) shared?.hold(mail, records - counted);
    else this.mail.push(mail);
    if (this.mail.length > MAX_BUFFERED) this.onOverflow?.();
  }

  private attempt(work: Mail): void {
    this.timestamp = NO_TIMESTAMP;
    try {
      work();
    } catch (error) {
      this.fail(error);
    }
  }

  private runMail(outer: Frame): void {
    try {
      while (this.mail.length > 0 && !this.suspended) this.mail.shift()?.();
    } finally {
      this.busy = false;
      ambient.frame = outer;
    }
  }
}

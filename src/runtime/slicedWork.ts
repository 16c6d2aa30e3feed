import type { LongWork } from '../contract/services.js';
import { afterUnwinding } from '../core/alarm.js';
import { SLICE, type Cancel } from '../core/clock.js';
import type { OperatorHost } from './host.js';

/** In simulated time only this count ends a slice. A pushed record waits behind a longer firing. */
const LONGEST_SLICE = 4 * SLICE;

/**
 * Runs an operator's long work in slices, while its records wait behind that work.
 *
 * When time is up, the whole job is interrupted, so that everything happens in the order that it would have without the
 * break. Under back-pressure only this operator waits, because those downstream must go on to make room.
 */
export class SlicedWork {
  /** Whether it has had to wait on its own, and has not caught up since. */
  behind = false;
  /** Whether the work was begun in an earlier turn, so that no caller can expect it to be synchronous. */
  private resumed = false;
  private ignoresPressure = false;
  /** Whether only the end of back-pressure, or its own turn, will resume it. */
  private waiting = false;
  private cancelTurn: Cancel | undefined;
  private readonly waitingMail: LongWork;

  constructor(private readonly host: OperatorHost) {
    const { mail } = host.mailbox;
    const step = (): boolean => {
      const next = mail.shift();
      next?.();
      return next !== undefined;
    };
    this.waitingMail = { step, remaining: () => mail.length, finish: () => this.caughtUp() };
    host.mailbox.onOverflow = () => this.hurry();
  }

  run(work: LongWork): void {
    const { mailbox } = this.host;
    for (let done = 1, uninterrupted = 0; !mailbox.halted && work.step(); done++) {
      if (!mailbox.suspended) {
        if (done <= uninterrupted || !this.shouldStop(done) || work.remaining(0) === 0) continue;
        if (this.staysSynchronous() && done + work.remaining(SLICE) <= SLICE) uninterrupted = SLICE;
        else this.suspend();
      }
      if (mailbox.suspended) {
        this.continueLater(work);
        return;
      }
    }
    if (!mailbox.halted) work.finish();
  }

  pressureChanged(): void {
    if (this.waiting && !this.backPressured) this.cancelTurn ??= afterUnwinding(this.host.clock, () => this.resume());
  }

  /** For when the records that wait cannot wait any longer. What is downstream has its own limit. */
  private hurry(): void {
    if (!this.host.mailbox.suspended) return;
    this.ignoresPressure = true;
    if (this.waiting && !this.host.busy) this.resume();
  }

  stop(): void {
    this.cancelTurn?.();
    this.cancelTurn = undefined;
    this.waiting = false;
  }

  private get backPressured(): boolean {
    return this.host.paused && !this.ignoresPressure && !this.host.job?.mailbox.ignoresPressure;
  }

  private shouldStop(done: number): boolean {
    const { job, clock } = this.host;
    return (
      this.backPressured ||
      ((job ? !job.mailbox.hurrying : this.resumed) && (done >= LONGEST_SLICE || clock.timeIsUp()))
    );
  }

  /** Whoever pushed the record may look for a small firing's results at once. Behind a replayable source nobody can. */
  private staysSynchronous(): boolean {
    const { job, wiring } = this.host;
    return !this.resumed && (this.backPressured || !job?.replayed || wiring.active);
  }

  private continueLater(work: LongWork): void {
    // Each resumption ends with the mail anyway.
    if (work !== this.waitingMail) this.host.afterwards(() => this.run(work));
  }

  private suspend(): void {
    const { host } = this;
    host.mailbox.suspended = true;
    if (host.job && !this.backPressured) {
      host.job.mailbox.interrupt(() => this.resume());
      return;
    }
    this.waiting = this.behind = true;
    host.pressInputs();
    this.pressureChanged();
  }

  private resume(): void {
    const { mailbox } = this.host;
    this.stop();
    if (mailbox.held) {
      mailbox.shared?.hold(() => this.resume());
      return;
    }
    mailbox.suspended = false;
    mailbox.run(() => {
      this.resumed = true;
      for (const rest of mailbox.unfinished.splice(0)) mailbox.afterwards(rest);
      if (!mailbox.suspended) this.run(this.waitingMail);
      this.resumed = false;
    });
  }

  private caughtUp(): void {
    this.ignoresPressure = this.behind = false;
    this.host.pressInputs();
  }
}

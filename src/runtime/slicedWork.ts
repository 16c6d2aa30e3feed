import type { LongWork } from '../contract/services.js';
import { afterUnwinding } from '../core/alarm.js';
import { SLICE, type Cancel } from '../core/clock.js';
import { downstreamOf } from './graph.js';
import type { OperatorHost } from './host.js';
import type { Input } from './input.js';

/** In simulated time only this count ends a slice. A pushed record waits behind a longer firing. */
const MOST_STEPS_PER_SLICE = 4 * SLICE;

/**
 * Runs an operator's long work in slices, while its records wait behind that work.
 *
 * When time is up, the whole job is interrupted, so that everything happens in the order that it would have without the
 * break. Under back-pressure only this operator waits, because those downstream must go on to make room. Where
 * that would let other records overtake its results, or hold up a checkpoint, it waits only once their buffer is nearly full.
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
  /** Found once for each slice, and only under back-pressure. */
  private downstream: { readonly hosts: OperatorHost[]; readonly joined: boolean } | undefined;
  private readonly waitingMail: LongWork;

  constructor(private readonly host: OperatorHost) {
    const { mail } = host.mailbox;
    const step = (): boolean => {
      const next = mail.shift();
      next?.();
      return next !== undefined;
    };
    this.waitingMail = { step, remaining: () => mail.length, finish: () => this.caughtUp() };
    host.mailbox.onOverflow = () => this.ignorePressure();
  }

  run(work: LongWork): void {
    const { mailbox } = this.host;
    this.downstream = undefined;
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

  /** Too many records wait here, so the slow step must buffer the rest of the work, or fail at its own limit. */
  private ignorePressure(): void {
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
    const { host } = this;
    if (!host.paused || this.ignoresPressure) return false;
    const { hosts, joined } = (this.downstream ??= {
      hosts: [...downstreamOf(host)],
      joined: isJoinedDownstream(host),
    });
    if (!joined && !host.job?.mailbox.holdsUpCheckpoint) return true;
    return hosts.some(({ operator }) => operator.isNearLimit?.());
  }

  private shouldStop(done: number): boolean {
    const { job, clock } = this.host;
    if (this.backPressured) return true;
    if (job ? job.mailbox.hurrying : !this.resumed) return false;
    return (done >= MOST_STEPS_PER_SLICE || clock.timeIsUp()) && !job?.mailbox.feedsBack;
  }

  /** Whoever pushed the record may look for a small firing's results at once. Behind a replayable source nobody can. */
  private staysSynchronous(): boolean {
    const { job, justSubscribed } = this.host;
    return !this.resumed && (this.backPressured || !job?.replayed || justSubscribed);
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

/** Whether another stream meets the results of `host`. Past an asynchronous step, their order depends on timing anyway. */
function isJoinedDownstream(host: OperatorHost): boolean {
  const reached = downstreamOf(host, ({ operator }) => !operator.hasCallsInFlight);
  const isForeign = ({ links, ended }: Input): boolean =>
    !ended && (links.length === 0 || links.some(({ channel }) => !reached.has(channel.owner as OperatorHost)));
  return [...reached].some((other) => other !== host && other.inputs.some(isForeign));
}

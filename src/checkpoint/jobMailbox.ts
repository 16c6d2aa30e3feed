import { afterUnwinding } from '../core/alarm.js';
import type { Cancel, Clock } from '../core/clock.js';
import { Queue } from '../core/queue.js';
import { inFrame } from '../runtime/frame.js';
import type { OperatorHost } from '../runtime/host.js';
import type { Mail, SharedMailbox } from '../runtime/mailbox.js';

/** A source that cannot wait may queue this much behind interrupted work, and then has to do some of that work itself. */
const MOST_WAITING = 16_384;

/** For each mail that arrives, this many are run whatever the time, so that no source outruns the queue. */
const CATCH_UP_RATE = 3;

/** What waits for a whole job, in one queue so that its order across operators is kept; and who waits for quiet. */
export class JobMailbox implements SharedMailbox {
  interrupted = false;
  hurrying = false;
  waitsForQuiet = false;
  /** How many of the records that arrived during the restore still wait. */
  backlog = 0;
  private readonly outside = new Queue<Mail>();
  /** What was still on the stack at each interruption. It comes before what waited already, as it would have. */
  private readonly unwound: Queue<Mail>[] = [];
  private running = false;
  /** Since the last slice. */
  private arrivals = 0;
  private cancelTurn: Cancel | undefined;
  private readonly quietTasks = new Queue<Mail>();
  private readonly settledTasks = new Queue<Mail>();

  /** `checkBacklog` hears how much waits for the restore. */
  constructor(
    private readonly hosts: readonly OperatorHost[],
    private readonly clock: Clock,
    private readonly checkBacklog: (length: number) => void,
  ) {}

  /** Whether no work has been put off. */
  get settled(): boolean {
    return !this.interrupted && this.hosts.every(({ mailbox }) => mailbox.free || mailbox.halted);
  }

  get busy(): boolean {
    return this.hosts.some(({ busy }) => busy);
  }

  get feedsBack(): boolean {
    return this.hosts.some(({ mailbox }) => mailbox.feedsBack);
  }

  get holdsUpCheckpoint(): boolean {
    return this.quietTasks.length > 0 && this.hasUnsavedMail;
  }

  /** Whether anything waits that a checkpoint would lose. A watermark comes again only if its origin is saved. */
  private get hasUnsavedMail(): boolean {
    const live = this.hosts.filter(({ halted }) => !halted);
    const losesTime = this.hosts.some(({ descriptor }) => descriptor.eventTime === 'assigns' && !descriptor.stateful);
    const awaitsTime = ({ mailbox, inputs }: OperatorHost): boolean =>
      mailbox.mail.length > 0 || ((this.interrupted || this.running) && inputs.some((input) => input.awaitsWatermark));
    return live.some((host) => host.mailbox.waitingRecords > 0 || (losesTime && awaitsTime(host)));
  }

  hold(mail: Mail, backlog = 0): void {
    const counted = (): void => {
      this.backlog--;
      mail();
    };
    this.backlog += backlog;
    const queue = (this.running && this.interrupted && this.unwound.at(-1)) || this.outside;
    queue.push(backlog > 0 ? counted : mail);
    if (!this.interrupted) this.checkBacklog(queue.length);
    else if (this.running) return;
    else if (queue.length > MOST_WAITING && !this.busy) this.hurry(CATCH_UP_RATE);
    else this.arrivals++;
  }

  holdLast(mail: Mail): void {
    this.outside.push(mail);
  }

  interrupt(rest: Mail): void {
    if (!this.interrupted) {
      this.setInterrupted(true);
      if (this.running) this.unwound.push(new Queue());
      this.cancelTurn = afterUnwinding(this.clock, () => this.proceed(CATCH_UP_RATE * this.arrivals));
    }
    this.hold(rest);
  }

  /** Runs `first`, and then what waits: `least` of it, and more until time is up. */
  proceed(least: number, first?: Mail): void {
    const { outside, unwound, running } = this;
    this.cancelTurn?.();
    if (this.interrupted) this.setInterrupted(false);
    this.running = true;
    this.arrivals = 0;
    first?.();
    for (let done = 0; !this.interrupted && unwound.length + outside.length > 0; done++) {
      if (done >= least && this.clock.timeIsUp()) this.interrupt(() => undefined);
      else {
        const queue = unwound.at(-1) ?? outside;
        if (queue !== outside && queue.length === 1) unwound.pop();
        queue.shift()?.();
      }
    }
    this.running = running;
    this.checkQuiet();
  }

  /** Runs at least this much of what waits at once, and each firing in it whole. */
  hurry(least = Infinity): void {
    const { hurrying } = this;
    this.hurrying = true;
    inFrame(undefined, () => this.proceed(least));
    this.hurrying = hurrying;
  }

  /** Runs `task` between two records: now, or as soon as no operator is on the stack and no unsaved mail waits. */
  whenQuiet(task: Mail): void {
    this.quietTasks.push(task);
    this.checkQuiet();
  }

  whenSettled(task: Mail): void {
    this.settledTasks.push(task);
    this.checkQuiet();
  }

  checkQuiet(): void {
    const { quietTasks, settledTasks } = this;
    const isQuiet = (): boolean => !this.busy && !this.hasUnsavedMail;
    while (quietTasks.length > 0 && isQuiet()) quietTasks.shift()?.();
    // A firing that waits for a slow step, which may never go on, must not hold up a checkpoint.
    if (quietTasks.length > 0)
      for (const host of this.hosts) if (host.mailbox.suspended) host.timers?.pressureChanged();
    while (settledTasks.length > 0 && !this.running && this.settled) settledTasks.shift()?.();
    this.waitsForQuiet = quietTasks.length + settledTasks.length > 0;
  }

  private setInterrupted(interrupted: boolean): void {
    this.interrupted = interrupted;
    for (const { mailbox } of this.hosts) mailbox.held = interrupted;
  }
}

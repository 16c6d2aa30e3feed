import { afterUnwinding } from '../core/alarm.js';
import type { Cancel, Clock } from '../core/clock.js';
import { Queue } from '../core/queue.js';
import { inFrame } from '../runtime/frame.js';
import type { OperatorHost } from '../runtime/host.js';
import type { Mail, SharedMailbox } from '../runtime/mailbox.js';

/** A source that cannot wait may queue this much behind interrupted work, and then has to finish that work itself. */
const MOST_WAITING = 16_384;

/** What waits for a whole job, in one queue so that its order across operators is kept; and who waits for quiet. */
export class JobMailbox implements SharedMailbox {
  interrupted = false;
  hurrying = false;
  ignoresPressure = false;
  waitsForQuiet = false;
  /** How many of the records that arrived during the restore still wait. */
  backlog = 0;
  private readonly outside = new Queue<Mail>();
  /** What was still on the stack at each interruption. It comes before what waited already, as it would have. */
  private readonly unwound: Queue<Mail>[] = [];
  private running = false;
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

  hold(mail: Mail, backlog = 0): void {
    const counted = (): void => {
      this.backlog--;
      mail();
    };
    this.backlog += backlog;
    const queue = (this.running && this.interrupted && this.unwound.at(-1)) || this.outside;
    queue.push(backlog > 0 ? counted : mail);
    if (!this.interrupted) this.checkBacklog(queue.length);
    else if (queue.length > MOST_WAITING && !this.running && !this.hosts.some(({ busy }) => busy)) this.hurry();
  }

  holdLast(mail: Mail): void {
    this.outside.push(mail);
  }

  interrupt(rest: Mail): void {
    if (!this.interrupted) {
      this.setInterrupted(true);
      if (this.running) this.unwound.push(new Queue());
      this.cancelTurn = afterUnwinding(this.clock, () => this.proceed(true));
    }
    this.hold(rest);
  }

  /** Runs `first`, and then what waits. */
  proceed(inSlices: boolean, first?: Mail): void {
    const { outside, unwound, running } = this;
    this.cancelTurn?.();
    if (this.interrupted) this.setInterrupted(false);
    this.running = true;
    first?.();
    while (!this.interrupted && unwound.length + outside.length > 0) {
      if (inSlices && this.clock.timeIsUp()) this.interrupt(() => undefined);
      else {
        const queue = unwound.at(-1) ?? outside;
        if (queue !== outside && queue.length === 1) unwound.pop();
        queue.shift()?.();
      }
    }
    this.running = running;
    this.checkQuiet();
  }

  /** Runs all that waits, with no further interruption. */
  hurry(): void {
    const { hurrying } = this;
    this.hurrying = true;
    inFrame(undefined, () => this.proceed(false));
    this.hurrying = hurrying;
  }

  /** Runs `task` between two records: now, or as soon as no operator is on the stack and no record waits in one. */
  whenQuiet(task: Mail): void {
    this.quietTasks.push(task);
    this.checkQuiet();
  }

  /** The same for an end of the job, which must not wait for a slow step that may never go on. */
  whenQuietUrgently(task: Mail): void {
    this.ignoresPressure = true;
    this.whenQuiet(() => {
      this.ignoresPressure = false;
      task();
    });
    for (const host of this.hosts) host.timers?.pressureChanged();
  }

  whenSettled(task: Mail): void {
    this.settledTasks.push(task);
    this.checkQuiet();
  }

  checkQuiet(): void {
    const { quietTasks, settledTasks } = this;
    const isQuiet = ({ mailbox }: OperatorHost): boolean =>
      !mailbox.busy && (mailbox.halted || mailbox.waitingRecords === 0);
    while (quietTasks.length > 0 && this.hosts.every(isQuiet)) quietTasks.shift()?.();
    while (settledTasks.length > 0 && !this.running && this.settled) settledTasks.shift()?.();
    this.waitsForQuiet = quietTasks.length + settledTasks.length > 0;
  }

  private setInterrupted(interrupted: boolean): void {
    this.interrupted = interrupted;
    for (const { mailbox } of this.hosts) mailbox.held = interrupted;
  }
}

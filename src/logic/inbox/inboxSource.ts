import type { HostContext, JobContext } from '../../contract/context.js';
import type { HostedOperator, HostedSnapshotter } from '../../contract/operator.js';
import { SLICE } from '../../core/clock.js';
import type { Json } from '../../core/json.js';
import { toKeyId } from '../../core/keys.js';
import { Pending } from '../../core/task.js';
import { NO_TIMESTAMP } from '../../core/time.js';
import { REMEMBERED_INTAKES, type SavedInbox } from '../../format/saved/sources.js';
import type { StateSpace } from '../../state/stateSpace.js';
import type { ValueState } from '../../state/types.js';
import { bindValue } from '../../state/valueState.js';
import { Blame, type Witness } from './blame.js';
import { copyOf, type Envelope, type Intake } from './intake.js';

/** After a checkpoint has failed within `tolerableFailures`. */
const CHECKPOINT_RETRY_DELAY = 1_000;

/** An inbox in one run of its job: it emits the records of the intake, and has checkpoints taken that cover them. */
export class InboxSource implements HostedOperator, HostedSnapshotter, Witness {
  readonly descriptor = { replayable: true };
  readonly snapshotter = this;
  /** Settles if it has been unsubscribed from, as by `take`, and what it emitted is acknowledged, while its job goes on. */
  readonly cutOff = new Pending();
  unacknowledged: Envelope[] = [];
  interrupted: Envelope | undefined;
  private current: Envelope | undefined;
  private readonly blame: Blame;
  private readonly space: StateSpace;
  private readonly seen: ValueState<true>;
  private readonly disposed = new Pending();
  /** Numbers of records: the last that was sent before the job began to leave, and the last at each later step. */
  private offered = 0;
  private taken = 0;
  private saved = 0;
  private acknowledged = 0;
  /** What the checkpoint says of other processes' intakes. */
  private others: SavedInbox = [];
  private mayEmit = false;
  private awaitsCheckpoint = false;

  constructor(
    private readonly ctx: HostContext,
    private readonly job: JobContext,
    readonly intake: Intake,
    remember: number,
  ) {
    this.space = ctx.stateSpace('keyed');
    this.seen = bindValue('seen', 'value', remember < Infinity ? { ttl: remember } : {}, this.space);
    this.blame = Blame.of(job);
    this.blame.witnesses.push(this);
    this.offerAll();
  }

  /** Whether it will take no further record. */
  get leaving(): boolean {
    return this.job.leaving || this.ctx.halted;
  }

  get hasSuspect(): boolean {
    const { intake, acknowledged, ctx } = this;
    return !ctx.halted && acknowledged < intake.lastSuspect && intake.next(0, intake.lastSuspect) !== undefined;
  }

  offerAll(): void {
    if (this.leaving) return;
    this.offered = this.intake.lastNumber;
    if (this.mayEmit) this.wake();
    else if (this.intake.size > 0) this.requestCheckpoint();
  }

  wake(): void {
    if (this.mayEmit) this.ctx.run(() => this.emitOffered());
  }

  /** The job before may be on another storage, and have yet to say which records it has taken. */
  onResume(): void {
    const { intake } = this;
    const begin = (): void => {
      intake.inUseUntil = this.disposed;
      intake.rejectCulprits();
      this.mayEmit = true;
      this.emitOffered();
    };
    const { inUseUntil } = intake;
    if (inUseUntil && !inUseUntil.outcome) inUseUntil.finally(() => this.ctx.run(begin));
    else begin();
  }

  onPause(paused: boolean): void {
    if (!paused) this.wake();
  }

  onHalt(): void {
    this.interrupted = this.current;
    void Promise.resolve().then(() => this.cover());
  }

  private emitOffered(): void {
    const { ctx, intake, blame } = this;
    for (let count = 0, envelope; !ctx.halted && !ctx.paused && !blame.holdsRecordsBack; count++) {
      if (!(envelope = intake.next(this.taken, this.offered))) break;
      if (count >= SLICE && ctx.clock.timeIsUp()) {
        ctx.clock.nextTurn(() => this.wake());
        break;
      }
      this.take(envelope);
    }
    // In a microtask, so that all that is sent in this tick shares the checkpoint.
    if (!this.awaitsCheckpoint && this.taken > this.acknowledged) void Promise.resolve().then(() => this.cover());
  }

  /** A repeat waits for a checkpoint like any other record, since its original may not be in one yet. */
  private take(envelope: Envelope): void {
    const { number, id, value } = envelope;
    this.taken = number;
    if (id !== undefined && !this.isNew(id)) return;
    this.unacknowledged.push(envelope);
    this.current = envelope;
    this.ctx.output.emit(copyOf(value), NO_TIMESTAMP);
    this.current = undefined;
  }

  private isNew(id: string | number): boolean {
    return this.space.within(toKeyId(id), () => {
      const isNew = this.seen.value() === undefined;
      if (isNew) this.seen.update(true);
      return isNew;
    });
  }

  private cover(): void {
    if (this.job.leaving || this.job.phase === 'ended') return;
    if (this.taken > this.acknowledged) this.requestCheckpoint();
    else if (this.ctx.halted) this.cutOff.resolve();
  }

  private requestCheckpoint(): void {
    if (this.awaitsCheckpoint) return;
    this.awaitsCheckpoint = true;
    const goOn = (): void => {
      this.awaitsCheckpoint = false;
      this.blame.wakeAll();
      if (this.ctx.halted) this.cover();
    };
    this.job.checkpoint().listen(goOn, () => {
      if (!this.job.leaving && this.job.phase !== 'ended') this.ctx.clock.after(CHECKPOINT_RETRY_DELAY, goOn);
    });
  }

  // A checkpoint can be durable although its run has failed, so it says how far it covers the intake.

  save(): Json {
    this.saved = Math.max(this.taken, this.acknowledged);
    return [[this.intake.name, this.saved], ...this.others];
  }

  restore(saved: Json | undefined): void {
    const { name } = this.intake;
    const positions = (saved ?? []) as SavedInbox;
    this.others = positions.filter(([other]) => other !== name).slice(0, REMEMBERED_INTAKES - 1);
    this.acknowledged = positions.find(([other]) => other === name)?.[1] ?? 0;
  }

  /** Not in `restore`, because the sinks have yet to commit then, and the run may yet fail. */
  open(): void {
    this.intake.acknowledgeThrough(this.acknowledged);
  }

  commit(): void {
    const { saved } = this;
    this.acknowledged = saved;
    this.unacknowledged = this.unacknowledged.filter(({ number }) => number > saved);
    if (this.interrupted && this.interrupted.number <= saved) this.interrupted = undefined;
    this.intake.acknowledgeThrough(saved);
  }

  dispose(): void {
    this.blame.judge();
    this.disposed.resolve();
  }
}

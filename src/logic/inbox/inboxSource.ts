import type { HostContext, JobContext } from '../../contract/context.js';
import type { HostedOperator, HostedSnapshotter } from '../../contract/operator.js';
import { SLICE } from '../../core/clock.js';
import { StatefulError } from '../../core/errors.js';
import type { Json } from '../../core/json.js';
import { toKeyId } from '../../core/keys.js';
import { NO_TIMESTAMP } from '../../core/time.js';
import { REMEMBERED_INTAKES, type SavedInbox } from '../../format/saved/sources.js';
import type { StateSpace } from '../../state/stateSpace.js';
import type { ValueState } from '../../state/types.js';
import { bindValue } from '../../state/valueState.js';
import { copyOf, type Envelope, type Intake } from './intake.js';

/** After a checkpoint has failed within `tolerableFailures`. */
const CHECKPOINT_RETRY_DELAY = 1_000;

/** Failures that say nothing about the records which were under way. */
const FAULT_OF_THE_OUTSIDE = /^(STORAGE_|CHECKPOINT_|BACKEND_|FILE_|KAFKA_(UNAVAILABLE|FAILED|FENCED))/;

/** An inbox in one run of its job: it emits the records of the intake, and has checkpoints taken that cover them. */
export class InboxSource implements HostedOperator, HostedSnapshotter {
  readonly descriptor = { replayable: true };
  readonly snapshotter = this;
  private readonly space: StateSpace;
  private readonly seen: ValueState<true>;
  /** Numbers of records: the last that was sent before the job began to leave, and the last at each later step. */
  private offered = 0;
  private emitted = 0;
  private saved = 0;
  private acknowledged = 0;
  /** What the checkpoint says of other processes' intakes. */
  private others: SavedInbox = [];
  private resumed = false;
  private awaitsCheckpoint = false;
  /** The records that have been emitted since the last acknowledgement, and the one that is on the stack. */
  private unacknowledged: Envelope[] = [];
  private current: Envelope | undefined;
  private interrupted: Envelope | undefined;

  constructor(
    private readonly ctx: HostContext,
    private readonly job: JobContext,
    private readonly intake: Intake,
    remember: number,
  ) {
    this.space = ctx.stateSpace('keyed');
    this.seen = bindValue('seen', 'value', remember < Infinity ? { ttl: remember } : {}, this.space);
    this.offerAll();
  }

  /** Whether it will take no further record. */
  get leaving(): boolean {
    return this.job.leaving || this.ctx.halted;
  }

  offerAll(): void {
    if (this.leaving) return;
    this.offered = this.intake.lastNumber;
    if (this.resumed) this.ctx.run(() => this.emitOffered());
    else if (this.intake.size > 0) this.requestCheckpoint();
  }

  onResume(): void {
    this.resumed = true;
    this.intake.rejectCulprits();
    this.emitOffered();
  }

  onPause(paused: boolean): void {
    if (!paused && this.resumed) this.ctx.run(() => this.emitOffered());
  }

  onHalt(): void {
    this.interrupted = this.current;
  }

  private emitOffered(): void {
    const { ctx, intake, unacknowledged } = this;
    for (let count = 0, envelope; !ctx.halted && !ctx.paused; count++) {
      const isOnTrial = unacknowledged.length > 0 && unacknowledged[0].number <= intake.lastSuspect;
      if (isOnTrial || !(envelope = intake.next(this.emitted, this.offered))) break;
      if (count >= SLICE && ctx.clock.timeIsUp()) {
        ctx.clock.nextTurn(() => ctx.run(() => this.emitOffered()));
        break;
      }
      this.emit(envelope);
    }
    // In a microtask, so that all that is sent in this tick shares the checkpoint.
    if (!this.awaitsCheckpoint && unacknowledged.length > 0) void Promise.resolve().then(() => this.coverEmitted());
  }

  private emit(envelope: Envelope): void {
    const { number, id, value } = envelope;
    this.emitted = number;
    this.unacknowledged.push(envelope);
    this.current = envelope;
    // A repeat waits for a checkpoint like any other record, since its original may not be in one yet.
    if (id === undefined || this.isNew(id)) this.ctx.output.emit(copyOf(value), NO_TIMESTAMP);
    this.current = undefined;
  }

  private isNew(id: string | number): boolean {
    return this.space.within(toKeyId(id), () => {
      const isNew = this.seen.value() === undefined;
      if (isNew) this.seen.update(true);
      return isNew;
    });
  }

  private coverEmitted(): void {
    if (this.emitted > this.acknowledged && !this.ctx.halted) this.requestCheckpoint();
  }

  private requestCheckpoint(): void {
    if (this.awaitsCheckpoint) return;
    this.awaitsCheckpoint = true;
    const goOn = (): void => {
      this.awaitsCheckpoint = false;
      this.ctx.run(() => this.emitOffered());
    };
    this.job.checkpoint().listen(goOn, () => {
      if (!this.leaving) this.ctx.clock.after(CHECKPOINT_RETRY_DELAY, goOn);
    });
  }

  // A checkpoint can be durable although its run has failed, so it says how far it covers the intake.

  save(): Json {
    this.saved = Math.max(this.emitted, this.acknowledged);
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
    this.intake.acknowledgeThrough(saved);
  }

  /** Finds out which record has failed the run, or else arranges that the next run will. */
  dispose(): void {
    const { job, intake, unacknowledged, interrupted } = this;
    // An unsubscribe in the middle of a record is how an error downstream of the job looks from here.
    const failure = job.failure ?? (interrupted && !job.leaving ? { error: unsubscribedAtRecord() } : undefined);
    if (!failure || unacknowledged.length === 0) return;
    const { error } = failure;
    if (error instanceof StatefulError && FAULT_OF_THE_OUTSIDE.test(error.code)) return;
    const culprit = interrupted ?? (unacknowledged.length === 1 ? unacknowledged[0] : undefined);
    if (!interrupted) intake.lastSuspect = Math.max(intake.lastSuspect, this.emitted);
    if (!culprit) return;
    culprit.strikes++;
    culprit.failure = error;
    job.failedOnRecord = true;
  }
}

function unsubscribedAtRecord(): StatefulError {
  return new StatefulError('JOB_NOT_RUNNING', 'the job was unsubscribed from while it was processing it.');
}

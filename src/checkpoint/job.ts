import { StatefulError } from '../core/errors.js';
import type { Channel, Ending } from '../runtime/channel.js';
import { downstreamFirst } from '../runtime/graph.js';
import type { Stage } from '../runtime/host.js';
import { Queue } from '../core/queue.js';
import { Pending, start, wait, type Task } from '../core/task.js';
import { Coordinator } from './coordinator.js';
import { Departures } from './deferredWatermarkRelease.js';
import { Drain } from './drain.js';
import { JobResources } from './jobResources.js';
import { checkedUid, findOutsider } from './membership.js';
import type { CheckpointInfo, JobSettings, RestoreInfo, StopOptions } from './options.js';
import { restore } from './restore.js';
import { findStartingPoint } from './startingPoint.js';

export type JobPhase = 'restoring' | 'running' | 'draining' | 'finishing' | 'ended';

/** Everything upstream of one subscription to `checkpointable`, from its restore to its last write. */
export class Job {
  /** In the order in which they were subscribed to. */
  readonly stages: Stage[] = [];
  /** The stateful stages, by `uid`. */
  readonly members = new Map<string, Stage>();
  readonly resources: JobResources;
  readonly departures: Departures;
  phase: JobPhase = 'restoring';
  /** Whether it has a replayable source, so that no record may be anywhere but in our operators at a barrier. */
  replayed = false;
  /** Whether a stage should call `checkQuiet` when it is done. */
  waitsForQuiet = false;
  /** Once set, no further checkpoint is cut. */
  halted = false;
  /** Told of each checkpoint, besides `onCheckpoint`. */
  readonly checkpointListeners = new Set<(info: CheckpointInfo) => void>();
  /** Told of each checkpoint that fails. */
  readonly failureListeners = new Set<(error: StatefulError) => void>();
  /** Settles once every stage is linked, before anything flows. */
  readonly wired = new Pending();
  /** Settles as the job ends, before anything downstream hears of it. */
  readonly ended = new Pending();
  /** Settles when it has also given up its storage. */
  readonly released = new Pending();
  /** A fault in how the job is built, which no retry can mend. */
  refusal: StatefulError | undefined;
  /** The checkpoint that it began from. */
  restored: RestoreInfo | undefined;
  /** Set as it ends, unless by an unsubscribe. */
  ending: Ending | undefined;

  private coordinator: Coordinator | undefined;
  private drainer: Drain | undefined;
  private restoring: Pending | undefined;
  private readonly held = new Queue<() => void>();
  private readonly quietTasks = new Queue<() => void>();
  private haltedBy: Ending | undefined;
  private stopOptions: StopOptions | undefined;
  /** What `stop` tells its caller, once the job is released. */
  private readonly stopOutcome = new Pending<CheckpointInfo>();

  /** `stage` is that of `checkpointable` itself. */
  constructor(
    readonly stage: Stage,
    readonly settings: JobSettings,
  ) {
    this.resources = new JobResources(stage, settings);
    this.departures = new Departures(this.stages, stage.clock);
  }

  // What its stages ask of it

  add(stage: Stage): void {
    stage.turn.held = true;
    this.stages.push(stage);
    if (this.halted) stage.halt();
    else if (stage.stateful) this.members.set(checkedUid(stage, this.members), stage);
  }

  /** Keeps what arrives during the restore, in one queue so that its order across inputs is kept too. */
  hold(work: () => void): void {
    const { maxBuffered } = this.settings;
    this.held.push(work);
    // Each stage may add a start or a completion, which are not records.
    if (this.held.length <= maxBuffered + this.stages.length) return;
    const fix = 'Use a replayable source, which waits, or raise maxBuffered.';
    this.fail(this.error('BUFFER_OVERFLOW', `over ${maxBuffered} records arrived before the restore ended. ${fix}`));
  }

  /** Runs `task` between two records: now, or as soon as none of the job's stages is on the stack. */
  whenQuiet(task: () => void): void {
    this.quietTasks.push(task);
    this.waitsForQuiet = true;
    this.checkQuiet();
  }

  checkQuiet(): void {
    while (this.quietTasks.length > 0 && !this.stages.some((stage) => stage.busy)) this.quietTasks.shift()?.();
    this.waitsForQuiet = this.quietTasks.length > 0;
  }

  drains(exhausted: boolean): boolean {
    const { onComplete } = this.settings;
    return this.phase === 'draining' || (onComplete === undefined ? exhausted : onComplete === 'drain');
  }

  checkOrigin(channel: Channel): void {
    const error = findOutsider(channel, this);
    if (error) this.refuse(error);
  }

  /** Runs `work` after all that arrived during the restore. */
  afterHeld(work: () => void): void {
    if (this.held.length > 0) this.held.push(work);
    else work();
  }

  stageClosed(): void {
    if (this.phase === 'draining') this.whenQuiet(() => this.drainer?.proceed());
    if (!this.halted) this.departures.review();
  }

  completed(info: CheckpointInfo): void {
    for (const listener of this.checkpointListeners) listener(info);
    this.settings.onCheckpoint?.(info);
  }

  // Starting

  /** Call it once every stage has been added. */
  start(): void {
    this.wired.resolve();
    if (this.halted) return;
    const restoring = new Pending();
    this.restoring = restoring;
    start(this.restore()).listen(
      () => {
        restoring.resolve();
        this.run();
      },
      (error) => {
        restoring.resolve();
        this.fail(this.stage.explain(error, 'onRestore'));
      },
    );
  }

  private *restore(): Task {
    const { settings, stage } = this;
    const checkAlive = (): void => {
      if (this.halted) throw this.notRunning();
    };
    const repository = yield* this.resources.openStorage();
    const from = yield* findStartingPoint(repository, settings.restoreFrom);
    checkAlive();
    yield* this.resources.openStores();
    yield* restore(this.members, from, { settings, clock: stage.clock, checkAlive });
    checkAlive();
    if (from) {
      const { id, finished, createdAt } = from.manifest;
      repository.lastId = Math.max(repository.lastId, id);
      this.restored = { id, finished, createdAt };
      settings.onRestore?.(this.restored);
    }
    checkAlive();
    this.coordinator = new Coordinator(this, repository, from?.origin);
  }

  private run(): void {
    // A stage must take up its restored work before a watermark from upstream can overtake that.
    const stages = downstreamFirst(this.stages);
    for (const stage of stages) stage.open();
    for (const stage of stages) stage.resume();
    if (this.phase === 'restoring') this.phase = 'running';
    this.flushHeld();
  }

  private flushHeld(): void {
    while (this.held.length > 0) this.held.shift()?.();
  }

  // Requests

  checkpoint(savepoint?: string): Pending<CheckpointInfo> {
    const result = new Pending<CheckpointInfo>();
    this.whenRunning(result, () => this.coordinator?.request({ result, savepoint }));
    return result;
  }

  /** A request that nobody waits for, and that respects `minPause`. */
  suggestCheckpoint(): void {
    this.whenRunning(new Pending(), () => this.coordinator?.requestPeriodic(this.stage.clock.now()));
  }

  stop(options: StopOptions): Pending<CheckpointInfo> {
    const result = new Pending<CheckpointInfo>();
    this.whenRunning(result, () => {
      if (this.stopOptions) {
        result.reject(this.error('JOB_NOT_RUNNING', 'the job is already being stopped. Await the first stop().'));
        return;
      }
      this.stopOptions = options;
      this.released.finally(() => result.follow(this.stopOutcome));
      this.whenQuiet(() => (options.drain ? this.drain() : this.finish(false)));
    });
    return result;
  }

  private whenRunning(result: Pending<CheckpointInfo>, request: () => void): void {
    if (this.phase === 'restoring') this.held.push(() => this.whenRunning(result, request));
    else if (this.phase === 'finishing' || this.phase === 'ended') result.reject(this.notRunning());
    else request();
  }

  // Ending

  private drain(): void {
    if (this.phase !== 'running') return;
    this.phase = 'draining';
    this.drainer = new Drain(this.stages);
    this.drainer.begin();
  }

  /** Takes the last checkpoint, and then completes. */
  finish(finished: boolean): void {
    if (this.phase === 'finishing' || this.phase === 'ended') return;
    this.phase = 'finishing';
    this.whenQuiet(() => {
      if (this.halted) return;
      if (!this.stopOptions && !this.settings.onComplete) this.warnOfPendingTimers();
      for (const stage of this.stages) stage.halt();
      this.stage.disconnect();
      const result = new Pending<CheckpointInfo>();
      result.listen(
        () => this.end({ exhausted: finished }),
        (error) => this.fail(error),
      );
      // Two requests for one cut, so that a savepoint that fails rejects `stop` and still lets the job complete.
      const forStop = { result: this.stopOutcome, savepoint: this.stopOptions?.savepoint };
      this.coordinator?.request(forStop, { result, last: { finished } });
    });
  }

  private warnOfPendingTimers(): void {
    const waiting = this.stages.filter((stage) => stage.hasPendingTimers?.()).map((stage) => stage.label);
    if (waiting.length === 0) return;
    this.stage.warn(
      'TIMERS_SUSPENDED',
      `the job completed with timers pending in ${waiting.join(', ')}, and keeps them for its next run. ` +
        "Set onComplete: 'drain' to fire them, or 'suspend' to say that this is intended.",
    );
  }

  /** Stops every stage where it is. */
  halt(ending?: Ending): void {
    this.halted = true;
    this.haltedBy ??= ending;
    for (const stage of this.stages) stage.halt(ending);
  }

  fail(error: unknown): void {
    this.end({ error });
  }

  /** Fails for a fault in how the job is built. A checkpoint under way may have passed a record, so it is dropped. */
  refuse({ code, message, operator }: StatefulError): void {
    // A member's error comes first: this is only a stock retry that has subscribed to it again.
    if (this.haltedBy) this.end(this.haltedBy);
    if (this.phase === 'ended') return;
    const fault = message.slice(`${operator ?? ''}: `.length);
    this.refusal = new StatefulError(code, `${fault} This run's checkpoints may lack records.`, { operator });
    this.fail(this.refusal);
  }

  /** No `ending` means an unsubscribe. An error leaves at once; completion waits until the storage is given up. */
  end(ending?: Ending): void {
    if (this.phase === 'ended') return;
    const failure = ending && 'error' in ending ? ending : undefined;
    const reason = failure ? failure.error : this.notRunning();
    this.phase = 'ended';
    this.ending = ending;
    this.halt(ending);
    this.resources.giveNotice();
    this.coordinator?.stop(reason, this.refusal !== undefined);
    this.ended.resolve();
    this.flushHeld();
    this.stage.disconnect();
    // A stage behind share() outlives that unsubscribe.
    for (const stage of this.stages) if (stage !== this.stage) stage.end(ending ?? { exhausted: false });

    start(this.release()).finally(() => {
      this.stopOutcome.reject(reason);
      this.released.resolve();
      if (ending) this.stage.end(ending);
    });
    if (failure) this.stage.end(failure);
  }

  private *release(): Task {
    const quiet = new Pending();
    yield* wait(this.restoring);
    this.whenQuiet(() => quiet.resolve());
    yield* wait(quiet);
    yield* wait(this.coordinator?.underWay);
    yield* this.resources.release(this.members.values());
  }

  private error(code: string, message: string): StatefulError {
    return new StatefulError(code, message, { operator: this.stage.label });
  }

  private notRunning(): StatefulError {
    return this.error('JOB_NOT_RUNNING', 'the job has ended. Subscribe to it again first.');
  }
}

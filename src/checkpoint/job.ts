import { messageOf, StatefulError } from '../errors.js';
import type { Channel, Ending } from '../flow/channel.js';
import type { Input } from '../flow/input.js';
import type { Stage } from '../flow/stage.js';
import { Queue } from '../queue.js';
import { heapBackend } from '../state/heap/heapBackend.js';
import type { Scope, StateSpace } from '../state/stateSpace.js';
import type { SavedStore } from '../state/store.js';
import { Pending, start, wait, type Task } from '../task.js';
import { Coordinator } from './coordinator.js';
import { checkMembership, findOutsider } from './membership.js';
import { checkSavepointName, type CheckpointInfo, type JobSettings } from './options.js';
import { Ownership } from './ownership.js';
import { Repository } from './repository.js';
import { onBehalfOf, restore } from './restore.js';
import { findStartingPoint } from './startingPoint.js';
import { StoreWriter } from './storeWriter.js';

export interface StopOptions {
  /** The name of a savepoint to write from the last checkpoint. */
  readonly savepoint?: string;
  /** Ends time first, so that every timer fires and every window closes. For a job that will not run again. */
  readonly drain?: boolean;
}

/** Everything upstream of one subscription to `checkpointable`, from its restore to its last write. */
export class Job {
  /** Downstream first. */
  readonly stages: Stage[] = [];
  /** The stateful stages, by `uid`. */
  readonly members = new Map<string, Stage>();
  /** Whether it has a replayable source, so that no record may be anywhere but in our operators at a barrier. */
  replayed = false;
  /** Whether a stage should call `checkQuiet` when it is done. */
  waitsForQuiet = false;
  /** Told of each checkpoint, besides `onCheckpoint`. */
  readonly checkpointListeners = new Set<(info: CheckpointInfo) => void>();
  /** Told of a fault in how the job is built. */
  onRefusal: ((error: StatefulError) => void) | undefined;

  private phase: 'restoring' | 'running' | 'draining' | 'finishing' | 'ended' = 'restoring';
  private ending: Ending | undefined;
  private ownership: Ownership | undefined;
  private coordinator: Coordinator | undefined;
  private starting: Pending | undefined;
  private readonly stores: SavedStore[] = [];
  private readonly writers = new Map<StateSpace, StoreWriter>();
  private readonly held = new Queue<() => void>();
  private readonly quietTasks = new Queue<() => void>();
  private readonly stopped = new Pending<CheckpointInfo>();
  private stopOptions: StopOptions | undefined;
  private readonly released = new Pending();

  /** `stage` is that of `checkpointable` itself. */
  constructor(
    readonly stage: Stage,
    readonly settings: JobSettings,
  ) {}

  get failed(): boolean {
    return this.ending !== undefined;
  }

  // What its stages ask of it

  add(stage: Stage): void {
    stage.held = true;
    this.stages.push(stage);
    if (!stage.stateful) return;
    checkMembership(stage, this.members);
    this.members.set(stage.uid as string, stage);
  }

  createStore(stage: Stage, scope: Scope): SavedStore {
    const backend = (scope === 'keyed' && this.settings.backend) || heapBackend;
    const store = backend.createStore(stage.uid ?? '');
    this.stores.push(store);
    return store;
  }

  writersOf(member: Stage): StoreWriter[] {
    return member.stateSpaces.map((space) => {
      const writer = this.writers.get(space) ?? new StoreWriter(space, space.store as SavedStore);
      this.writers.set(space, writer);
      return writer;
    });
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

  checkOrigin(channel: Channel, input: Input): void {
    // What comes out of this job's own checkpointable is no longer its concern.
    if (input.stage.job !== this && channel.owner === this.stage) return;
    const error = findOutsider(channel, this);
    if (error) this.fail(error);
  }

  /** While draining, an input that none of the job's stages can end is ended from here. */
  inputUnlinked(input: Input): void {
    if (this.phase === 'draining' && !input.links.some(({ channel }) => channel.owner?.job === this)) input.complete();
  }

  completed(info: CheckpointInfo): void {
    for (const listener of this.checkpointListeners) listener(info);
    this.settings.onCheckpoint?.(info);
  }

  // Starting

  /** Refuses at once a storage that is in use. */
  claim(): void {
    this.ownership = new Ownership(this.settings.storage);
  }

  /** Call it once every stage has been added. */
  start(): void {
    const { ownership } = this;
    if (this.phase === 'ended' || !ownership) return;
    const starting = new Pending();
    this.starting = starting;
    start(this.restore(ownership)).listen(
      (coordinator) => {
        starting.resolve();
        if (this.phase === 'restoring') this.run(coordinator());
      },
      (error) => {
        starting.resolve();
        this.fail(this.stage.explain(error, 'onRestore'));
      },
    );
  }

  private *restore(ownership: Ownership): Task<() => Coordinator> {
    const { settings, stage } = this;
    const checkAlive = (): void => {
      if (this.phase === 'ended') throw this.notRunning();
    };
    const repository = yield* Repository.open(settings.storage, yield* ownership.acquire());
    const from = yield* findStartingPoint(repository, settings.restoreFrom);
    checkAlive();
    for (const store of this.stores) yield* wait(store.open?.());
    yield* restore(this.members, from, { settings, clock: stage.clock, checkAlive });
    checkAlive();
    if (from) {
      const { id, finished, createdAt } = from.manifest;
      repository.lastId = Math.max(repository.lastId, id);
      settings.onRestore?.({ id, finished, createdAt });
    }
    return () => new Coordinator(this, repository, from?.origin);
  }

  private run(coordinator: Coordinator): void {
    this.coordinator = coordinator;
    for (const stage of this.stages) stage.open();
    for (const stage of this.stages) stage.resume();
    if (this.phase === 'restoring') this.phase = 'running';
    while (this.held.length > 0) this.held.shift()?.();
  }

  // Requests

  checkpoint(savepoint?: string): Pending<CheckpointInfo> {
    if (savepoint !== undefined) checkSavepointName(savepoint);
    const result = new Pending<CheckpointInfo>();
    this.whenRunning(result, () => this.coordinator?.request({ result, savepoint }));
    return result;
  }

  /** A request that nobody waits for, and that respects `minPause`. */
  suggestCheckpoint(): void {
    this.whenRunning(new Pending(), () => this.coordinator?.requestPeriodic(this.stage.clock.now()));
  }

  stop(options: StopOptions): Pending<CheckpointInfo> {
    if (options.savepoint !== undefined) checkSavepointName(options.savepoint);
    if (this.stopOptions) throw this.notRunning();
    const result = new Pending<CheckpointInfo>();
    this.stopOptions = options;
    this.whenRunning(result, () => {
      result.follow(this.stopped);
      this.whenQuiet(() => (options.drain ? this.drain() : this.finish(false)));
    });
    return result;
  }

  private whenRunning(result: Pending<CheckpointInfo>, request: () => void): void {
    if (this.phase === 'restoring') this.held.push(() => this.whenRunning(result, request));
    else if (this.phase === 'finishing' || this.phase === 'ended') result.reject(this.notRunning());
    else request();
  }

  private drain(): void {
    if (this.phase !== 'running') return;
    this.phase = 'draining';
    for (const stage of [...this.stages].reverse()) {
      if (stage.inputs.length === 0) stage.run(() => stage.inputEnded());
      for (const input of stage.inputs) this.inputUnlinked(input);
    }
  }

  // Ending

  /** Takes the last checkpoint, and then completes. */
  finish(finished: boolean): void {
    if (this.phase === 'finishing' || this.phase === 'ended') return;
    this.phase = 'finishing';
    this.whenQuiet(() => {
      if (this.failed) return;
      if (!this.stopOptions && !this.settings.onComplete) this.warnOfPendingTimers();
      for (const stage of this.stages) if (stage !== this.stage) stage.halt();
      this.stage.disconnect();
      const result = new Pending<CheckpointInfo>();
      const saved = new Pending<CheckpointInfo>();
      this.coordinator?.request({ result: saved, savepoint: this.stopOptions?.savepoint, last: { finished } });
      this.coordinator?.request({ result, last: { finished } });
    });
  }
}

import { blame, messageOf, StatefulError } from '../errors.js';
import { Pending, start, wait, type Task } from '../task.js';
import { Alarm } from '../time/alarm.js';
import { Cut } from './cut.js';
import type { Job } from './job.js';
import type { Manifest, Origin } from './manifest.js';
import type { CheckpointInfo } from './options.js';
import type { Repository } from './repository.js';
import { onBehalfOf } from './restore.js';

export interface Request {
  readonly result: Pending<CheckpointInfo>;
  readonly savepoint?: string;
  /** Set for the job's last checkpoint, whose failure is never tolerated. */
  readonly last?: { readonly finished: boolean };
}

/** Failures that leave the job's own state sound, so that the next checkpoint can make up for them. */
const TOLERABLE = ['STORAGE_FAILED', 'CHECKPOINT_TIMEOUT'];

/** Decides when to take checkpoints, one at a time, and what to do when one fails. */
export class Coordinator {
  /** Settles when the checkpoint under way has done all its writing. */
  underWay: Pending | undefined;
  private requests: Request[] = [];
  private cut: Cut | undefined;
  private readonly periodic: Alarm;
  private periodicWanted = false;
  private lastEndedAt = -Infinity;
  private failures = 0;
  private stopped = false;

  constructor(
    private readonly job: Job,
    private readonly repository: Repository,
    private readonly origin: Origin | undefined,
  ) {
    this.periodic = new Alarm(job.stage.clock, (now) => this.requestPeriodic(now));
    this.awaitInterval(job.stage.clock.now());
  }

  /** Requests that arrive while a checkpoint is under way share the next one. */
  request(request: Request): void {
    this.requests.push(request);
    this.next();
  }

  /** A request that respects `minPause`. */
  requestPeriodic(now: number): void {
    const allowedAt = this.lastEndedAt + this.job.settings.minPause;
    this.periodicWanted = this.underWay !== undefined;
    if (this.stopped || this.periodicWanted) return;
    if (now < allowedAt) {
      this.periodic.setNoLaterThan(allowedAt);
      return;
    }
    this.awaitInterval(now);
    this.request({ result: new Pending() });
  }

  /** Takes no more checkpoints. The one under way was cut in good time, and goes on unless `abandon` is set. */
  stop(reason: unknown, abandon: boolean): void {
    this.stopped = true;
    this.periodic.clear();
    if (abandon) this.cut?.abandon();
    for (const { result } of this.requests.splice(0)) result.reject(reason);
  }

  private awaitInterval(now: number): void {
    const { interval } = this.job.settings;
    this.periodic.clear();
    if (interval !== undefined) this.periodic.setNoLaterThan(now + interval);
  }

  private next(): void {
    if (this.underWay) return;
    this.job.whenQuiet(() => {
      if (this.underWay ?? (this.requests.length === 0 || this.job.failed)) return;
      const requests = this.requests.splice(0);
      const underWay = new Pending();
      this.underWay = underWay;
      const ended = (): void => {
        this.underWay = undefined;
        this.lastEndedAt = this.job.stage.clock.now();
        underWay.resolve();
      };
      start(this.checkpoint(requests)).listen(
        (info) => {
          ended();
          for (const { result } of requests) result.resolve(info);
          this.afterCheckpoint();
        },
        (cause) => {
          const error = blame(this.job.stage.label, cause, 'onCheckpoint');
          ended();
          this.failed(error, requests);
          for (const { result } of requests) result.reject(error);
          this.afterCheckpoint();
        },
      );
    });
  }

  private afterCheckpoint(): void {
    if (this.requests.length > 0) this.next();
    if (this.periodicWanted) this.requestPeriodic(this.job.stage.clock.now());
  }

  private *checkpoint(requests: readonly Request[]): Task<CheckpointInfo> {
    const { job, repository } = this;
    const { stage, settings } = job;
    const finished = requests.some(({ last }) => last?.finished);
    const full = requests.some(({ savepoint }) => savepoint !== undefined);
    if (requests.some(({ last }) => last)) this.stop(undefined, false);

    const cut = new Cut(job, repository);
    this.cut = cut;
    const manifest = yield* wait(this.withTimeout(cut, start(cut.take(full, { finished, origin: this.origin }))));
    const { id, bytes, incremental } = cut;
    const info = { id, bytes, durationMs: stage.clock.now() - cut.startedAt, incremental, finished };
    this.cut = undefined;
    this.failures = 0;
    repository.markCompleted(manifest);

    for (const member of job.members.values()) yield* onBehalfOf(member, 'commit', () => wait(member.commit?.(id)));
    for (const request of requests) yield* this.writeSavepoint(request, manifest);
    try {
      yield* repository.retain(settings.retain);
    } catch (error) {
      stage.warn('RETENTION_FAILED', `old checkpoints stay until the next try: ${messageOf(error)}.`);
    }
    job.completed(info);
    return info;
  }

  /** A savepoint that fails is its caller's concern: the checkpoint stands, and the job goes on. */
  private *writeSavepoint({ savepoint, result }: Request, manifest: Manifest): Task {
    try {
      if (savepoint !== undefined) yield* this.repository.writeSavepoint(savepoint, manifest);
    } catch (error) {
      result.reject(this.job.stage.explain(error, 'the storage'));
    }
  }

  private withTimeout(cut: Cut, taken: Pending<Manifest>): Pending<Manifest> {
    if (taken.outcome) return taken;
    const { timeout } = this.job.settings;
    const result = new Pending<Manifest>();
    const alarm = new Alarm(this.job.stage.clock, () => {
      cut.abandon();
      const fix = 'Check the storage and the sinks, or raise timeout.';
      result.reject(new StatefulError('CHECKPOINT_TIMEOUT', `checkpoint ${cut.id} took over ${timeout} ms. ${fix}`));
    });
    alarm.setNoLaterThan(cut.startedAt + timeout);
    taken.finally(() => alarm.clear());
    result.follow(taken);
    return result;
  }

  private failed(error: StatefulError, requests: readonly Request[]): void {
    const { job } = this;
    const tolerable = TOLERABLE.includes(error.code) && !requests.some(({ last }) => last);
    if (!tolerable || ++this.failures > job.settings.tolerableFailures) {
      job.fail(error);
      return;
    }
    for (const member of job.members.values()) for (const writer of job.writersOf(member)) writer.breakChain();
    job.stage.warn('CHECKPOINT_FAILED', `a checkpoint failed, and the job goes on: ${messageOf(error)}.`);
  }
}

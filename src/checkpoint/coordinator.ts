import { blame, messageOf, StatefulError } from '../core/errors.js';
import { Pending, start, wait, type Task } from '../core/task.js';
import { Alarm, withDeadline } from '../core/alarm.js';
import { Cut } from './pendingCheckpoint.js';
import type { Job } from './job.js';
import type { Manifest, Origin } from '../format/manifest.js';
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
  request(...requests: Request[]): void {
    if (requests.some(({ last }) => last)) this.stopPeriodic();
    this.requests.push(...requests);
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
    this.stopPeriodic();
    if (abandon) this.cut?.abandon();
    for (const { result } of this.requests.splice(0)) result.reject(reason);
  }

  private stopPeriodic(): void {
    this.stopped = true;
    this.periodic.clear();
  }

  private awaitInterval(now: number): void {
    const { interval } = this.job.settings;
    this.periodic.clear();
    if (interval !== undefined) this.periodic.setNoLaterThan(now + interval);
  }

  private next(): void {
    if (this.underWay) return;
    this.job.whenQuiet(() => {
      if (this.underWay ?? (this.requests.length === 0 || this.job.halted)) return;
      const requests = this.requests.splice(0);
      const underWay = new Pending();
      this.underWay = underWay;
      const outcome = start(this.checkpoint(requests));
      outcome.finally(() => {
        this.underWay = undefined;
        this.lastEndedAt = this.job.stage.clock.now();
      });
      outcome.listen(
        (info) => {
          for (const { result } of requests) result.resolve(info);
        },
        (cause) => {
          const error = blame(this.job.stage.label, cause, 'onCheckpoint');
          for (const { result } of requests) result.reject(error);
          this.failed(error);
        },
      );
      outcome.finally(() => {
        underWay.resolve();
        this.afterCheckpoint();
      });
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

    const cut = new Cut(job, repository);
    this.cut = cut;
    const manifest = yield* wait(this.withTimeout(cut, start(cut.take(full, { finished, origin: this.origin }))));
    const { id, bytes, incremental } = cut;
    const info = { id, bytes, durationMs: stage.clock.now() - cut.startedAt, incremental, finished };
    this.cut = undefined;
    this.failures = 0;
    repository.markCompleted(manifest);

    // What hangs here would hold up every later checkpoint, so it is never tolerated.
    const hung = (): Error => {
      const error = blame(stage.label, this.timedOut(`committing checkpoint ${id}`), '');
      job.fail(error);
      return error;
    };
    const concluded = start(this.conclude(manifest, requests));
    yield* wait(withDeadline(concluded, stage.clock, stage.clock.now() + settings.timeout, hung));
    job.completed(info);
    return info;
  }

  /** What follows the commit point. */
  private *conclude(manifest: Manifest, requests: readonly Request[]): Task {
    const { members, settings, stage } = this.job;
    for (const member of members.values())
      yield* onBehalfOf(member, 'commit', () => wait(member.commit?.(manifest.id)));
    for (const request of requests) yield* this.writeSavepoint(request, manifest);
    try {
      yield* this.repository.retain(settings.retain);
    } catch (error) {
      stage.warn('RETENTION_FAILED', `old checkpoints stay until the next try: ${messageOf(error)}.`);
    }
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
    const { timeout } = this.job.settings;
    return withDeadline(taken, this.job.stage.clock, cut.startedAt + timeout, () => {
      cut.abandon();
      return this.timedOut(`checkpoint ${cut.id}`);
    });
  }

  private timedOut(what: string): StatefulError {
    const fix = 'Check the storage and the sinks, or raise timeout.';
    return new StatefulError('CHECKPOINT_TIMEOUT', `${what} took over ${this.job.settings.timeout} ms. ${fix}`);
  }

  private failed(error: StatefulError): void {
    const { job } = this;
    if (job.halted) return;
    for (const listener of job.failureListeners) listener(error);
    if (!TOLERABLE.includes(error.code) || ++this.failures > job.settings.tolerableFailures) {
      job.fail(error);
      return;
    }
    for (const member of job.members.values())
      for (const writer of job.resources.writersOf(member)) writer.breakChain();
    job.stage.warn('CHECKPOINT_FAILED', `a checkpoint failed, and the job goes on: ${messageOf(error)}.`);
  }
}

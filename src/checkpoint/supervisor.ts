import { withTimeout } from '../core/alarm.js';
import type { Cancel, Clock } from '../core/clock.js';
import { messageOf, StatefulError } from '../core/errors.js';
import { Pending, start, wait, type Task } from '../core/task.js';
import type { Job } from './job.js';
import type { CheckpointInfo, StopOptions } from './options.js';
import type { RestartPolicy } from './restartPolicy.js';

/** The last three are final. */
export type JobStatus = 'starting' | 'running' | 'restarting' | 'stopping' | 'stopped' | 'completed' | 'failed';

export interface RunObserver {
  /** Before anything upstream is subscribed to. It does not come if the job's options are refused. */
  created(job: Job): void;
  readonly failed: (error: unknown) => void;
}

export interface Supervised {
  readonly clock: Clock;
  /** Subscribes to the job once. */
  run(observer: RunObserver): void;
  onStatus(status: JobStatus): void;
  report(warning: StatefulError): void;
}

/** The last checkpoint, unless there was nothing to save. */
type StopOutcome = CheckpointInfo | undefined;

const operator = 'runJob';

/** How long it waits for a storage to be given up after a restore was cut short, and to say whether it has a new owner. */
const ANSWER_TIME = 1_000;
const CONFIRM_TIME = 10_000;

/** Keeps a job running, run after run, until it completes, is stopped, or fails in a way that no restart mends. */
export class Supervisor {
  readonly ready = new Pending();
  readonly done = new Pending();
  /** That of the current run, or of the last. */
  private job: Job | undefined;
  private status: JobStatus = 'starting';
  private cancelRestart: Cancel | undefined;
  private stopping: Pending<StopOutcome> | undefined;
  private isLastRun = false;

  constructor(
    private readonly supervised: Supervised,
    private readonly policy: RestartPolicy,
  ) {}

  begin(): void {
    if (!this.job && !this.stopping) this.run();
  }

  /** A second call gets the answer of the first. */
  stop(options: StopOptions): Pending<StopOutcome> {
    if (this.stopping) return this.stopping;
    const { job } = this;
    const stopping = (this.stopping = new Pending());
    if (!this.done.outcome) this.setStatus('stopping');
    const stop = (): void => stopping.follow(start(this.stopNow(options)));
    // What follows a run that has just failed is not decided until it is released.
    if (job?.phase === 'ended') job.released.finally(stop);
    else stop();
    return stopping;
  }

  private *stopNow(options: StopOptions): Task<StopOutcome> {
    const isPlain = !options.drain && options.savepoint === undefined;
    const isBetweenRuns = this.cancelRestart !== undefined;
    let stopped: Pending<CheckpointInfo> | undefined;
    const stopRun = (job: Job): void => {
      if (isPlain && job.hasNothingToSave) this.abandon(job);
      else if (job.phase !== 'finishing' && job.phase !== 'ended') {
        stopped = job.stop(options);
        this.limitRestore(job);
      }
    };

    this.isLastRun = true;
    this.cancelRestart?.();
    if (isBetweenRuns && isPlain) this.end('stopped');
    else if (!this.done.outcome) {
      if (this.job && !isBetweenRuns) stopRun(this.job);
      // A savepoint or a drain needs the state, and an inbox may hold records already.
      else this.run((job) => job.wired.finally(() => stopRun(job)));
      yield* wait(this.done);
    }
    if (stopped ?? isPlain) return yield* wait(stopped as Pending<StopOutcome> | undefined);
    throw new StatefulError('JOB_NOT_RUNNING', 'the job had ended before it could be stopped.', { operator });
  }

  /** Ends a restore. A storage that hangs may keep its lock, but not the caller. */
  private abandon(job: Job): void {
    job.end({ exhausted: false });
    this.atMost(ANSWER_TIME, job.released, () => this.end('stopped'));
  }

  private limitRestore(job: Job): void {
    const { timeout } = job.settings;
    const restored = new Pending();
    for (const event of [job.started, job.ended]) event.finally(() => restored.resolve());
    this.atMost(timeout, restored, () => {
      if (restored.outcome) return;
      const message = `it was not restored within ${timeout} ms of stop(). Check the storage, or raise timeout.`;
      const error = new StatefulError('CHECKPOINT_TIMEOUT', message, { operator });
      job.fail(error);
      this.failed(error, job);
    });
  }

  private atMost(time: number, work: Pending, then: () => void): void {
    withTimeout(work, this.supervised.clock, time, () => new Error('it took too long')).finally(then);
  }

  /** Another job may have taken the storage meanwhile, and to acquire it would fence that one. */
  private restartAfter({ resources: { guard } }: Job): void {
    const check = start(guard.lease?.confirm ? guard.throwIfFenced() : wait(undefined));
    this.atMost(CONFIRM_TIME, check, () => {
      if (this.isLastRun) return;
      if (check.outcome && 'error' in check.outcome) this.failed(check.outcome.error, undefined);
      else this.run();
    });
  }

  private run(onCreated?: (job: Job) => void): void {
    let created: Job | undefined;
    this.cancelRestart = undefined;
    this.supervised.run({
      created: (job) => {
        this.job = created = job;
        this.policy.watch(job);
        job.started.finally(() => {
          if (this.stopping) return;
          this.setStatus('running');
          this.ready.resolve();
        });
        // Only then has an inbox seen how the run ended, and is the storage free.
        job.released.finally(() => {
          if (job.failure) this.failed(job.failure.error, job);
          else this.end(this.stopping ? 'stopped' : 'completed');
        });
        onCreated?.(job);
      },
      failed: (error) => {
        if (!created) this.failed(error, undefined);
      },
    });
  }

  private failed(error: unknown, job: Job | undefined): void {
    const { supervised } = this;
    if (this.done.outcome) return;
    const delay = this.isLastRun ? undefined : this.policy.delayAfter(error, job);
    if (delay === undefined || !job) {
      this.end('failed', { error });
      this.report('JOB_FAILED', `the job has failed, and will not be started again: ${reasonOf(error)}.`, error);
      return;
    }
    this.cancelRestart = supervised.clock.after(delay, () => this.restartAfter(job));
    if (!this.stopping) this.setStatus('restarting');
    const lost = job.liveRecords > 0 ? ' What a Subject has sent since the last checkpoint is lost: use inbox.' : '';
    this.report(
      'JOB_RESTARTED',
      `the job has failed, and starts again in ${delay} ms: ${reasonOf(error)}.${lost}`,
      error,
    );
  }

  private report(code: string, message: string, cause: unknown): void {
    try {
      this.supervised.report(new StatefulError(code, message, { operator, cause }));
    } catch (error) {
      // An onWarning that throws means to make warnings fatal.
      this.cancelRestart?.();
      this.end('failed', { error });
    }
  }

  private end(status: JobStatus, failure?: { readonly error: unknown }): void {
    if (this.done.outcome) return;
    this.cancelRestart = undefined;
    this.job?.retired.resolve();
    this.setStatus(status);
    const unready = new StatefulError('JOB_NOT_RUNNING', 'the job was stopped before it had started.', { operator });
    this.ready.reject(failure ? failure.error : unready);
    if (failure) this.done.reject(failure.error);
    else this.done.resolve();
  }

  private setStatus(status: JobStatus): void {
    if (status !== this.status) this.supervised.onStatus((this.status = status));
  }
}

function reasonOf(error: unknown): string {
  const isOwn = error instanceof StatefulError && error.operator === operator;
  return messageOf(isOwn ? error.reissue(undefined) : error);
}

import { BehaviorSubject, isObservable, Subject, type Observable } from 'rxjs';
import { checkStopOptions, type CheckpointInfo, type StopOptions } from '../src/checkpoint/options.js';
import { RestartPolicy, type RestartOptions } from '../src/checkpoint/restartPolicy.js';
import { Supervisor, type JobStatus, type RunObserver } from '../src/checkpoint/supervisor.js';
import { checkObject, checkOption } from '../src/core/checks.js';
import { blame, blaming, warnOnConsole } from '../src/core/errors.js';
import { jobInspector } from '../src/inspect/inspector.js';
import type { JobInspector } from '../src/inspect/types.js';
import { inFrame } from '../src/runtime/frame.js';
import { BarrierSubject } from './barrierSubject.js';
import { jobObservable, type CheckpointableOptions } from './glue/jobObservable.js';
import { SchedulerClock } from './glue/schedulerClock.js';

export interface RunJobOptions extends Omit<CheckpointableOptions, 'barriers' | 'onUnsubscribe'> {
  readonly restart?: RestartOptions | undefined;
}

/** A job that `runJob` keeps running. Its functions need no `this`. */
export interface RunningJob<T> {
  /** Resolves when it first runs, with its state restored. Rejects if it never does. */
  readonly ready: Promise<void>;
  /** Settles when it has ended for good and given up its storage. Rejects if it has failed. */
  readonly done: Promise<void>;
  /** What the pipeline emits, which may come again after a restart. It completes at the end, and never has an error. */
  readonly results$: Observable<T>;
  /** The current status, and then each change. It completes after a final one. */
  readonly status$: Observable<JobStatus>;
  readonly inspector: JobInspector;
  /** Resolves when a checkpoint is durable. It rejects between two runs, and after the end. */
  readonly checkpoint: () => Promise<CheckpointInfo>;
  /** Takes a checkpoint and copies it, whole, to `savepoints/NAME` in the storage. */
  readonly savepoint: (name: string) => Promise<CheckpointInfo>;
  /** Ends it for good, whatever it is doing. Gives the last checkpoint, or `undefined` if there was nothing to save. */
  readonly stop: (options?: StopOptions) => Promise<CheckpointInfo | undefined>;
}

/**
 * Runs a pipeline as a job, as `checkpointable` does, and starts it again from its last checkpoint when it fails.
 *
 * ```text
 * starting──▶running──▶stopping──▶stopped
 *              ▲  │
 *              │  ▼
 *           restarting            the wait doubles until the job makes progress
 * ```
 *
 * It starts in a later microtask, so that `results$` can be subscribed to first. A job that has been fenced, or whose
 * program is at fault, is not started again. Each failure goes to `onWarning`, and none is an uncaught exception.
 *
 * @example
 * const job = runJob(totals$, { storage: fileStorage('.state') });
 * await job.ready;
 * process.once('SIGTERM', () => job.stop());
 */
export function runJob<T>(pipeline: Observable<T>, options: RunJobOptions): RunningJob<T> {
  const policy = checkedPolicy(pipeline, options);
  const { inspector = jobInspector(), onWarning = warnOnConsole, scheduler } = options;
  const barriers = new BarrierSubject();
  const results = new Subject<T>();
  const statuses = new BehaviorSubject<JobStatus>('starting');

  function run(observer: RunObserver): void {
    const run$ = jobObservable(pipeline, { ...options, inspector, barriers }, 'runJob', ['restart'], (job) => {
      job.supervised = true;
      observer.created(job);
    });
    const forward = { next: (result: T) => results.next(result), error: observer.failed, complete: () => undefined };
    inFrame(undefined, () => run$.subscribe(forward));
  }

  const onStatus = (status: JobStatus): void => inFrame(undefined, () => statuses.next(status));
  const supervisor = new Supervisor({ clock: new SchedulerClock(scheduler), run, onStatus, report: onWarning }, policy);
  const begun = Promise.resolve().then(() => supervisor.begin());
  supervisor.done.finally(() => {
    results.complete();
    statuses.complete();
  });
  const whenBegun = <R>(ask: () => Promise<R>): Promise<R> => (barriers.job ? ask() : begun.then(ask));
  return {
    ready: handled(supervisor.ready.toPromise()),
    done: handled(supervisor.done.toPromise()),
    results$: results.asObservable(),
    status$: statuses.asObservable(),
    inspector,
    checkpoint: () => handled(whenBegun(() => barriers.checkpoint())),
    savepoint: (name) => whenBegun(() => barriers.savepoint(name)),
    stop(stopOptions = {}) {
      try {
        checkStopOptions(stopOptions);
      } catch (error) {
        return Promise.reject(blame('runJob', error, ''));
      }
      const stopped = supervisor.stop(stopOptions).toPromise();
      return stopOptions.savepoint === undefined ? handled(stopped) : stopped;
    },
  };
}

function checkedPolicy(pipeline: unknown, options: RunJobOptions): RestartPolicy {
  return blaming('runJob', '', () => {
    checkOption(isObservable(pipeline), 'its first argument', pipeline, 'an Observable');
    checkObject('options', options);
    const { barriers } = options as CheckpointableOptions;
    checkOption(barriers === undefined, 'barriers', barriers, 'none: call checkpoint() on the job');
    return new RestartPolicy(options.restart ?? {});
  });
}

/** The failure has gone to `onWarning`, so nobody has to wait for this promise. */
function handled<T>(promise: Promise<T>): Promise<T> {
  promise.catch(() => undefined);
  return promise;
}

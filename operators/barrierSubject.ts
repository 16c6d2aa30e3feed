import { Subject } from 'rxjs';
import type { Job } from '../src/checkpoint/job.js';
import {
  checkSavepointName,
  checkStopOptions,
  type CheckpointInfo,
  type StopOptions,
} from '../src/checkpoint/options.js';
import { RecentLoss } from '../src/checkpoint/recentLoss.js';
import { StatefulError } from '../src/core/errors.js';

/**
 * Controls one job at a time: give it to `checkpointable` as `barriers`. Its methods reject when no job is running, and
 * wait if the job is still restoring. They also reject when a failure in the same tick has restarted the job and lost
 * records. `next()` asks for a checkpoint that nobody waits for.
 *
 * @example
 * const barriers = new BarrierSubject();
 * pipeline$.pipe(checkpointable({ storage, barriers })).subscribe();
 * process.once('SIGTERM', () => barriers.stop());
 */
export class BarrierSubject extends Subject<void> {
  /** @internal */
  job: Job | undefined;
  /** @internal */
  private readonly recentLoss = new RecentLoss();

  /** @internal */
  control(job: Job): void {
    this.job = job;
    job.ended.finally(() => {
      if (this.job === job) this.job = undefined;
      this.recentLoss.note(job);
    });
  }

  /** Cuts a checkpoint before it returns, unless a record or another checkpoint is under way. Resolves when durable. */
  checkpoint(): Promise<CheckpointInfo> {
    const taken = this.ask((job) => job.checkpoint().toPromise());
    // The job itself reports a checkpoint that fails, so the caller need not.
    taken.catch(() => undefined);
    return taken;
  }

  /** Takes a checkpoint and copies it, whole, to `savepoints/NAME` in the storage, where it is never deleted. */
  savepoint(name: string): Promise<CheckpointInfo> {
    return this.ask((job) => {
      checkSavepointName(name);
      return job.checkpoint(name).toPromise();
    });
  }

  /** Halts inputs and timers, aborts calls in flight, takes a last checkpoint and completes the job. */
  stop(options: StopOptions = {}): Promise<CheckpointInfo> {
    return this.ask((job) => {
      checkStopOptions(options);
      return job.stop(options).toPromise();
    });
  }

  private async ask(request: (job: Job) => Promise<CheckpointInfo>): Promise<CheckpointInfo> {
    if (this.job) return this.recentLoss.qualify(this.job, request);
    const message = 'no job is running. Give it to checkpointable as barriers, and subscribe first.';
    throw new StatefulError('JOB_NOT_RUNNING', message, { operator: 'BarrierSubject' });
  }
}

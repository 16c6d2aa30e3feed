import { StatefulError } from '../core/errors.js';
import type { Job } from './job.js';

/** Errors that refuse one record for what it is, so that no checkpoint could ever hold it. */
const INVALID_RECORD = ['BAD_KEY', 'BAD_TIMESTAMP'];

/**
 * Remembers, to the end of the tick, that a job has ended with records that no checkpoint holds and no source sends
 * again. Whoever has sent one in this tick cannot know that the job which answers now is another.
 */
export class RecentLoss {
  private loss: { readonly error: StatefulError; readonly rejects: boolean } | undefined;

  /** Call it as the job ends. */
  note(job: Job): void {
    const { ending, host } = job;
    const lost = job.liveRecords - job.savedLiveRecords;
    if (lost === 0 || this.loss?.rejects) return;
    const cause = job.failure?.error;
    const invalid = lost === 1 && cause instanceof StatefulError && INVALID_RECORD.includes(cause.code);
    // An unsubscribe in the middle of a record is how an error downstream looks from here.
    const unsubscribed = !ending && !job.mailbox.busy;
    const error = new StatefulError(
      'RECORDS_LOST',
      'the job has just restarted, and what was sent to it since its last checkpoint is lost. Send that again, or use ' +
        'a replayable source.',
      { operator: host.label, ...(cause !== undefined && { cause }) },
    );
    const loss = { error, rejects: !invalid && !unsubscribed };
    const forget = (): void => {
      cancel();
      if (this.loss === loss) this.loss = undefined;
    };
    // Under a virtual scheduler or fake timers, time moves on with no microtask between.
    const cancel = host.clock.after(1, forget, true);
    void Promise.resolve().then(forget);
    this.loss = loss;
  }

  /** The answer of `job` to a request, unless that would vouch for lost records. */
  qualify<T>(job: Job, request: (job: Job) => Promise<T>): Promise<T> {
    const { loss } = this;
    if (loss && !loss.rejects) job.host.warn(loss.error.code, loss.error.detail);
    const answer = request(job);
    return loss?.rejects ? answer.then(() => Promise.reject(loss.error)) : answer;
  }
}

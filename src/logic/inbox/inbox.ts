import type { HostContext } from '../../contract/context.js';
import { checkCount, checkDuration, checkKnownOptions, checkOption, isObject } from '../../core/checks.js';
import type { Cancel, Clock } from '../../core/clock.js';
import { blame, messageOf, StatefulError } from '../../core/errors.js';
import { InboxSource } from './inboxSource.js';
import { Intake } from './intake.js';

const MAX_ID_LENGTH = 1_000;

/** How long records wait for its first subscription. A job that fails to be built may never reach it. */
const FIRST_SUBSCRIPTION_TIMEOUT = 10_000;

export interface IntakeOptions {
  /** For how long after its record an `id` is known, in milliseconds or `Infinity`. Default 1 hour. */
  readonly remember?: number | undefined;
  /** How many records may wait to be acknowledged. Default 100,000. */
  readonly maxPending?: number | undefined;
}

export interface SendOptions {
  /** Makes it safe to send the record again: an `id` that is known is acknowledged, and its record is not emitted. */
  readonly id?: string | number | undefined;
  /** Stops the wait. A record that had been emitted by then may still be taken. */
  readonly signal?: AbortSignal | undefined;
}

/** Takes records from senders, and hands them to whichever run of its job is the current one. */
export class InboxEngine {
  private readonly intake: Intake;
  private readonly remember: number;
  private readonly maxPending: number;
  private source: InboxSource | undefined;
  /** Set from the end of its job until the next subscription. */
  private closedBy: StatefulError | undefined;
  private cancelWait: Cancel | undefined;

  constructor(
    private readonly label: string,
    private readonly clock: Clock,
    { remember = 3_600_000, maxPending = 100_000 }: IntakeOptions,
  ) {
    if (remember !== Infinity) checkDuration('remember', remember);
    checkCount('maxPending', maxPending);
    this.intake = new Intake(label);
    this.remember = remember;
    this.maxPending = maxPending;
  }

  send(value: unknown, options: SendOptions): Promise<void> {
    const { intake } = this;
    return new Promise((resolve, reject) => {
      this.check(options);
      const { id, signal } = options;
      signal?.throwIfAborted();
      const abort = (): void => intake.reject(envelope, signal?.reason);
      const then =
        <A extends unknown[]>(settle: (...args: A) => void) =>
        (...args: A): void => {
          signal?.removeEventListener('abort', abort);
          settle(...args);
        };
      const envelope = intake.add(value, id, then<[]>(resolve), then(reject));
      signal?.addEventListener('abort', abort);
      // A successor may be about to start, as after stop() and runJob() in one tick.
      if (this.closedBy) void Promise.resolve().then(() => this.closedBy && intake.reject(envelope, this.closedBy));
      else if (this.source) this.source.offerAll();
      else this.cancelWait ??= this.clock.after(FIRST_SUBSCRIPTION_TIMEOUT, () => this.close(this.unsubscribed()));
    });
  }

  attach(ctx: HostContext): InboxSource {
    const { job } = ctx;
    this.cancelWait?.();
    if (this.source?.leaving === false) {
      throw new StatefulError('INBOX_IN_USE', 'it is subscribed to twice. Put fork() after it for several branches.');
    }
    if (!job) {
      const message = 'it is in no job, so no checkpoint could acknowledge a record. Give its pipeline to runJob.';
      const error = new StatefulError('OUTSIDE_JOB', message, { operator: this.label });
      this.close(error);
      throw error;
    }
    const source = (this.source = new InboxSource(ctx, job, this.intake, this.remember));
    this.closedBy = undefined;
    job.retired.finally(() => this.source === source && this.close(this.ended(job.failure)));
    source.cutOff.finally(() => this.source === source && this.close(this.unsubscribed()));
    return source;
  }

  private close(reason: StatefulError): void {
    this.closedBy = reason;
    void Promise.resolve().then(() => this.closedBy && this.intake.rejectAll(this.closedBy));
  }

  private unsubscribed(): StatefulError {
    const message = 'no job is subscribed to it. Give its pipeline to runJob, and see that the job starts.';
    return new StatefulError('JOB_NOT_RUNNING', message, { operator: this.label });
  }

  private ended(failure: { readonly error: unknown } | undefined): StatefulError {
    const how = failure ? `failed: ${messageOf(failure.error)}` : 'ended';
    const message = `its job has ${how}. A record that was under way may have been taken, so send it again with the same id.`;
    return new StatefulError('JOB_NOT_RUNNING', message, {
      operator: this.label,
      ...(failure && { cause: failure.error }),
    });
  }

  private check(options: SendOptions): void {
    try {
      checkKnownOptions(options, ['id', 'signal']);
      const { id, signal } = options as Record<string, unknown>;
      const isId = typeof id === 'string' ? id !== '' && id.length <= MAX_ID_LENGTH : Number.isFinite(id);
      checkOption(id === undefined || isId, 'id', id, 'a number, or a string of 1 to 1,000 characters');
      checkOption(
        signal === undefined || (isObject(signal) && 'aborted' in signal),
        'signal',
        signal,
        'an AbortSignal',
      );
      if (this.intake.size < this.maxPending) return;
      const message = `${this.maxPending} records are waiting already. Send this one again later, or raise maxPending.`;
      throw new StatefulError('INBOX_FULL', message);
    } catch (error) {
      throw blame(this.label, error, '');
    }
  }
}

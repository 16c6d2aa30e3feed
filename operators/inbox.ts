import type { Observable } from 'rxjs';
import { checkObject } from '../src/core/checks.js';
import { blaming } from '../src/core/errors.js';
import { InboxEngine, type IntakeOptions, type SendOptions } from '../src/logic/inbox/inbox.js';
import { labelOf, operatorObservable, type OperatorOptions } from './glue/operatorObservable.js';
import { SchedulerClock } from './glue/schedulerClock.js';

export interface InboxOptions extends Omit<OperatorOptions, 'deadLetters'>, IntakeOptions {
  readonly uid: string;
}

export interface Inbox<T> extends Observable<T> {
  /**
   * Resolves when a durable checkpoint covers the record. It waits while the job starts or restarts, and rejects if the
   * inbox is full, the job has ended, or the record keeps failing the job.
   */
  send(value: T, options?: SendOptions): Promise<void>;
}

/**
 * A Subject that loses nothing: the way into a job for events that arrive by request or callback.
 *
 * ```text
 * --a--b-------c------------------      send
 * --------B-------crash--restore--B
 * --a--b-------c---------c--------      emitted
 * --------(ab)--------------------c     acknowledged
 * ```
 *
 * It is a replayable source. Each `send` asks for a checkpoint, which concurrent sends share. It keeps a copy of each
 * record in memory until then, and emits it again after a restart within the process. Its state is the ids that it
 * remembers. It never completes by itself, and has one live subscription at a time.
 *
 * @example
 * const payments = inbox<Payment>({ uid: 'payments' });
 * const job = runJob(payments.pipe(keyBy(cardOf), keyedScan(add, 0, { uid: 'totals' })), { storage });
 * await payments.send(payment, { id: payment.id });
 */
export function inbox<T>(options: InboxOptions): Inbox<T> {
  const label = labelOf('inbox', options);
  const engine = blaming(label, '', () => {
    checkObject('options', options);
    return new InboxEngine(label, new SchedulerClock(options.scheduler), options);
  });
  const records = operatorObservable<T>({
    name: 'inbox',
    options,
    known: ['remember', 'maxPending'],
    sources: [],
    create: (host) => engine.attach(host),
  });
  return Object.assign(records, { send: (value: T, sendOptions: SendOptions = {}) => engine.send(value, sendOptions) });
}

import { isPromiseLike } from '../../core/checks.js';
import type { Json } from '../../core/json.js';
import { StatefulError } from '../../core/errors.js';
import { bufferLimits, overflow, type BufferOptions } from '../../core/buffering.js';
import type { Input } from '../../runtime/input.js';
import { Stage, type StageSetup } from '../../runtime/host.js';
import { start, wait, type Pending, type Task } from '../../core/task.js';
import { SerialQueue } from './serialQueue.js';
import { Transactions, type TwoPhaseCommit } from './transactions.js';

/** Writes records into transactions that commit with the job's checkpoints, and passes the records on. */
export class SinkStage<T, Transaction> extends Stage {
  private readonly transactions: Transactions<T, Transaction>;
  private readonly limits: Required<BufferOptions>;
  private readonly input: Input;
  private readonly queue = new SerialQueue(() => this.progressed());

  constructor(setup: StageSetup, options: TwoPhaseCommit<T, Transaction> & BufferOptions) {
    super(setup);
    this.transactions = new Transactions(this, options);
    this.limits = bufferLimits(options);
    this.input = this.addInput(
      (value: T, timestamp) => {
        this.write(options.capture ? (options.capture(value) as T) : value);
        if (!this.halted) this.emit(value, timestamp);
      },
      { callback: 'write' },
    );
  }

  private write(value: T): void {
    const { queue, transactions, limits } = this;
    if (queue.length === 0) {
      const written = transactions.write(value);
      if (!isPromiseLike(written)) return;
      queue.add(() => transactions.call('write', () => written));
    } else {
      if (queue.length >= limits.capacity + limits.maxBuffered) throw overflow(limits.maxBuffered, 'the sink');
      queue.add(() => transactions.call('write', () => transactions.write(value)));
    }
    this.input.setFull(queue.length >= limits.capacity);
  }

  private progressed(): void {
    const { failure, length } = this.queue;
    if (!failure) {
      this.input.setFull(length >= this.limits.capacity);
      return;
    }
    this.fail(failure.error);
    // In a job it goes on writing after it has completed.
    this.job?.fail(failure.error);
  }

  // In a job

  override restore(saved: Json | undefined): Pending {
    return this.queue.add(() => this.transactions.open(saved));
  }

  override save(checkpointId: number): Pending<Json | undefined> {
    const { transactions } = this;
    const more = !this.halted;
    return this.queue.add<Json | undefined>(function* () {
      yield* transactions.file(checkpointId, more);
      return transactions.save();
    });
  }

  override commit(checkpointId: number): Pending {
    return this.queue.add(() => this.transactions.commitUpTo(checkpointId));
  }

  override dispose(): Pending {
    return start(this.shutDown());
  }

  private *shutDown(): Task {
    yield* wait(this.queue.abandon(new StatefulError('JOB_NOT_RUNNING', 'the sink has been closed.')));
    yield* this.transactions.close();
  }

  // Outside a job there is one transaction, which commits at completion.

  protected override onOpen(): void {
    if (!this.job) this.restore(undefined);
  }

  protected override onEnd(): void {
    const { transactions } = this;
    if (this.job) {
      this.complete();
      return;
    }
    const committed = this.queue.add(function* () {
      yield* transactions.file(0, false);
      yield* transactions.commitUpTo(0);
      yield* transactions.close();
    });
    committed.finally(() => this.run(() => this.complete()));
  }

  protected override onClose(): void {
    if (this.job) return;
    this.dispose().listen(
      () => undefined,
      (error) => this.report(this.explain(error, 'close')),
    );
  }
}

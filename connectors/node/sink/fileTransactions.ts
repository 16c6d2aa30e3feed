import type { SinkContext, SinkDefinition } from '../../../operators/extend.js';
import { StatefulError } from '../../../src/core/errors.js';
import { fileFailure } from '../files.js';
import { EMPTY, type Batch, type Mark } from './batch.js';
import { FileFence } from './fileFence.js';
import { OutputFile } from './outputFile.js';
import { removeSpools, Spool } from './spool.js';

export interface FileSinkSettings<T> extends SinkContext {
  readonly path: string;
  readonly toLine: (value: T) => string;
  readonly truncate: boolean;
}

/** `batch` is set when the transaction is pre-committed. */
export interface FileTransaction {
  batch?: Batch;
}

/** The last step asked of each file. Two sinks on one file take turns, so that the second sees the first one's lines. */
const lastSteps = new Map<string, Promise<unknown>>();

/** Two-phase commit on a file: lines wait in a spool, and are appended once their checkpoint is durable. */
export class FileTransactions<T> implements SinkDefinition<T, FileTransaction, string> {
  private readonly fence: FileFence | undefined;
  private readonly output: OutputFile;
  private spool: Spool | undefined;
  /** Where the pre-committed lines end. */
  private end: Mark = EMPTY;
  private restored: readonly FileTransaction[] = [];

  constructor(
    private readonly settings: FileSinkSettings<T>,
    readonly maxBuffered: number | undefined,
  ) {
    const { path, inJob, confirmLease } = settings;
    this.fence = inJob ? new FileFence(path, confirmLease) : undefined;
    this.output = new OutputFile(path, this.fence);
  }

  /** Commits what was restored too, so that nothing is cut from a file before it is known to be the right one. */
  open(restored: readonly FileTransaction[]): Promise<void> {
    const { path, truncate, inJob, confirmLease } = this.settings;
    const batches = restored.flatMap(({ batch }) => batch ?? []);
    this.restored = restored;
    this.end = batches.at(-1)?.to ?? EMPTY;
    const start = batches.at(0)?.from ?? EMPTY;
    const recover = async (): Promise<void> => {
      const size = await this.output.prepare(start);
      const excess = size > this.end.offset;
      if (excess && !truncate) throw this.tooLong(size);
      for (const batch of batches) await this.output.appendAgain(batch);
      if (excess && inJob) await this.output.cutTo(this.end.offset);
      await removeSpools(path, confirmLease);
    };
    const marks = [start, ...batches.map(({ to }) => to)];
    return this.step(() => this.fence?.takeOver(marks, recover) ?? recover());
  }

  begin(): FileTransaction {
    this.spool = new Spool(this.settings.path, this.end);
    return {};
  }

  capture(value: T): string {
    return this.settings.toLine(value);
  }

  write(_transaction: FileTransaction, line: string): void {
    this.spool?.add(line);
  }

  preCommit(transaction: FileTransaction): Promise<void> {
    return this.step(async () => {
      transaction.batch = await this.spool?.seal();
      this.end = transaction.batch?.to ?? this.end;
      // From here on the spool belongs to a checkpoint, if there is one.
      if (this.settings.inJob) this.spool = undefined;
    });
  }

  async commit(transaction: FileTransaction): Promise<void> {
    const { truncate, inJob } = this.settings;
    const { batch } = transaction;
    if (!batch || this.restored.includes(transaction)) return;
    await this.step(async () => {
      // Outside a job the old contents stay until there are new ones.
      if (truncate && !inJob) await this.output.cutTo(0);
      await this.output.append(batch);
    });
  }

  close(): void {
    this.spool?.discard();
  }

  private async step(work: () => Promise<void>): Promise<void> {
    const { path } = this.settings;
    const step = (lastSteps.get(path) ?? Promise.resolve()).then(work, work);
    lastSteps.set(path, step);
    try {
      await step;
    } catch (cause) {
      throw fileFailure('write', path, cause);
    } finally {
      if (lastSteps.get(path) === step) lastSteps.delete(path);
    }
  }

  private tooLong(size: number): StatefulError {
    const advice =
      this.restored.length > 0
        ? `the restored checkpoint accounts for ${this.end.offset}. Set truncate: true to discard the rest`
        : 'this is a fresh start. Move it away, or set truncate: true to overwrite it';
    return new StatefulError('FILE_TOO_LONG', `${this.settings.path} holds ${size} bytes, but ${advice}.`);
  }
}

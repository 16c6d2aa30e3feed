import type { Writable } from 'node:stream';
import { hasCode } from '../../connectors/node/files.js';
import { messageOf, StatefulError } from '../../src/core/errors.js';
import { printable, showBytes } from './text.js';

export interface Streams {
  readonly stdout: Writable;
  readonly stderr: Writable & { readonly isTTY?: boolean };
}

const BATCH_CHARACTERS = 64 * 1024;
const PROGRESS_INTERVAL = 200;
const CLEAR_LINE = '\r\x1b[K';

/** All output goes through here, so that nothing that a user stored can act on the terminal. */
export class Terminal {
  /** Whether the reader has gone, as `head` does. */
  closed = false;
  private batch = '';
  private lastProgress = performance.now();
  private showsProgress = false;

  constructor(private readonly streams: Streams) {
    // A failed write is also reported to its callback.
    for (const stream of [streams.stdout, streams.stderr]) stream.on('error', () => undefined);
  }

  async print(lines: Iterable<string>): Promise<void> {
    for (const line of lines) {
      this.batch += `${printable(line)}\n`;
      if (this.batch.length >= BATCH_CHARACTERS) await this.flush();
      if (this.closed) return;
    }
  }

  printJson(value: unknown): Promise<void> {
    return this.print(JSON.stringify(value, undefined, 2).split('\n'));
  }

  async flush(): Promise<void> {
    const { batch } = this;
    this.batch = '';
    this.clearProgress();
    if (batch === '' || this.closed) return;
    const cause = await new Promise((resolve) => this.streams.stdout.write(batch, resolve));
    if (!cause) return;
    this.closed = true;
    if (hasCode(cause, 'EPIPE')) return;
    throw new StatefulError('FILE_FAILED', `could not write the output: ${messageOf(cause)}.`, { cause });
  }

  complain(message: string): void {
    this.clearProgress();
    this.streams.stderr.write(`rxjs-stateful: ${printable(message)}\n`);
  }

  /** Shown only on a terminal, and only once the work has taken a while. */
  progress(activity: string, bytes: number, totalBytes: number): void {
    const { stderr } = this.streams;
    if (!stderr.isTTY || performance.now() - this.lastProgress < PROGRESS_INTERVAL) return;
    this.lastProgress = performance.now();
    this.showsProgress = true;
    stderr.write(`${CLEAR_LINE}${activity}: ${showBytes(bytes)} of ${showBytes(totalBytes)}`);
  }

  /** Like `progress`, for work that reports each step's bytes. */
  meter(activity: string, totalBytes: number): (bytes: number) => void {
    let done = 0;
    return (bytes) => this.progress(activity, (done += bytes), totalBytes);
  }

  private clearProgress(): void {
    if (this.showsProgress) this.streams.stderr.write(CLEAR_LINE);
    this.showsProgress = false;
  }
}

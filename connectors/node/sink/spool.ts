import { randomUUID } from 'node:crypto';
import { appendFileSync, rmSync } from 'node:fs';
import { readdir, rm } from 'node:fs/promises';
import { basename, dirname, join } from 'node:path';
import { fileFailure, syncFolder, withFile } from '../files.js';
import { markAfter, type Batch, type Mark } from './batch.js';

const BUFFER_CHARACTERS = 64 * 1024;
const SPOOL_ID = /^[\da-f-]{36}$/;

/** Holds the lines of the open transaction: in memory up to a point, then in a hidden file beside the output. */
export class Spool {
  private text = '';
  private id: string | undefined;
  /** Where the lines before `text` end in the output. */
  private end: Mark;

  constructor(
    private readonly output: string,
    private readonly from: Mark,
  ) {
    this.end = from;
  }

  add(line: string): void {
    this.text += line;
    if (this.text.length >= BUFFER_CHARACTERS) this.flush();
  }

  /** Makes the lines durable, or hands them to the checkpoint, which does. */
  async seal(): Promise<Batch> {
    const { from, text, id } = this;
    if (id === undefined) return { from, to: text ? markAfter(from, Buffer.from(text)) : from, contents: { text } };
    if (text) this.flush();
    await withFile(spoolPath(this.output, id), 'r+', (file) => file.sync());
    await syncFolder(dirname(this.output));
    return { from, to: this.end, contents: { spool: id } };
  }

  discard(): void {
    if (this.id !== undefined) rmSync(spoolPath(this.output, this.id), { force: true });
  }

  /** Synchronous, so that memory stays bounded even behind a source that cannot be paused. */
  private flush(): void {
    const bytes = Buffer.from(this.text);
    try {
      appendFileSync(spoolPath(this.output, (this.id ??= randomUUID())), bytes, { mode: 0o600 });
    } catch (cause) {
      throw fileFailure('write', this.output, cause);
    }
    this.end = markAfter(this.end, bytes);
    this.text = '';
  }
}

export function spoolPath(output: string, id: string): string {
  return join(dirname(output), spoolPrefix(output) + id);
}

/** Deletes the spools of earlier runs. */
export async function removeSpools(output: string, confirmLease: () => Promise<void>): Promise<void> {
  const prefix = spoolPrefix(output);
  const names = await readdir(dirname(output));
  const spools = names.filter((name) => name.startsWith(prefix) && SPOOL_ID.test(name.slice(prefix.length)));
  // Had the lease been lost before the listing, these could be a successor's.
  if (spools.length > 0) await confirmLease();
  for (const name of spools) await rm(join(dirname(output), name), { force: true });
}

function spoolPrefix(output: string): string {
  return `.${basename(output)}.pending-`;
}

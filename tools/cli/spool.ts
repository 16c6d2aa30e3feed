import { randomUUID } from 'node:crypto';
import { open, unlink, type FileHandle } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileFailure, readAt, writeAt } from '../../connectors/node/files.js';
import type { StateRecord } from '../../src/format/slot.js';

/** Records that are to be read back together, in the order in which they came. */
export interface Bucket {
  readonly spilled: { start: number; length: number }[];
  held: string;
}

/** Sorts records into buckets, and keeps in a temporary file what does not fit in memory. */
export class Spool {
  private readonly buckets: Bucket[] = [];
  private readonly path = join(tmpdir(), `rxjs-stateful-${randomUUID()}`);
  private file: FileHandle | undefined;
  private size = 0;
  private held = 0;

  /** It holds about `capacity` characters in memory. */
  constructor(private readonly capacity: number) {}

  addBucket(): Bucket {
    const bucket = { spilled: [], held: '' };
    this.buckets.push(bucket);
    return bucket;
  }

  add(bucket: Bucket, record: StateRecord): void {
    const text = `,${JSON.stringify(record)}`;
    bucket.held += text;
    this.held += text.length;
  }

  async spillIfFull(): Promise<void> {
    if (this.held < this.capacity) return;
    try {
      this.file ??= await this.createFile();
      for (const bucket of this.buckets.filter(({ held }) => held !== '')) {
        const bytes = Buffer.from(bucket.held);
        await writeAt(this.file, this.size, bytes);
        bucket.spilled.push({ start: this.size, length: bytes.length });
        bucket.held = '';
        this.size += bytes.length;
      }
    } catch (error) {
      throw fileFailure('write', this.path, error);
    }
    this.held = 0;
  }

  async *read({ spilled, held }: Bucket): AsyncGenerator<StateRecord[]> {
    for (const { start, length } of spilled)
      yield parse((await readAt(this.file as FileHandle, start, length)).toString());
    yield parse(held);
  }

  async close(): Promise<void> {
    await this.file?.close();
  }

  /** The file is unlinked at once, so that it is gone however the process ends. */
  private async createFile(): Promise<FileHandle> {
    const file = await open(this.path, 'wx+', 0o600);
    await unlink(this.path);
    return file;
  }
}

function parse(text: string): StateRecord[] {
  return JSON.parse(`[${text.slice(1)}]`) as StateRecord[];
}

import CRC32 from 'crc-32';
import { createReadStream } from 'node:fs';
import { rm, truncate, type FileHandle } from 'node:fs/promises';
import { dirname } from 'node:path';
import { StatefulError } from '../../../src/core/errors.js';
import { createFolder, readAt, sizeOfFile, syncFolder, unlessMissing, withFile, writeAt } from '../files.js';
import type { Batch, Mark } from './batch.js';
import { spoolPath } from './spool.js';

const COPY_BYTES = 1024 * 1024;

type Chunks = Iterable<Buffer> | AsyncIterable<Buffer>;

/** The file that readers see. It is opened anew for each batch, to notice one that has been put in its place. */
export class OutputFile {
  constructor(private readonly path: string) {}

  /** Creates the file if need be, checks that it reaches as far as `mark`, and gives its length. */
  async prepare(mark: Mark): Promise<number> {
    const { path } = this;
    const size = await unlessMissing(sizeOfFile(path));
    if (size === undefined && mark.offset > 0) throw this.changed();
    await createFolder(dirname(path));
    await withFile(path, 'a+', (file) => this.checkHolds(file, mark));
    await syncFolder(dirname(path));
    return size ?? 0;
  }

  /** Truncates without a flush: the next batch flushes it, and after a power cut the next run truncates again. */
  cutTo(length: number): Promise<void> {
    return truncate(this.path, length);
  }

  async append(batch: Batch): Promise<void> {
    const chunks = await this.chunksOf(batch);
    if (!chunks || (await unlessMissing(sizeOfFile(this.path))) !== batch.from.offset) throw this.changed();
    await this.write(batch, chunks, async (file, offset, chunk) => {
      try {
        await writeAt(file, offset, chunk);
      } catch (error) {
        // A full disk would leave half a line.
        await file.truncate(batch.from.offset).catch(() => undefined);
        throw error;
      }
    });
  }

  /** Completes a batch of which an earlier run has written all, a part, or nothing. */
  async appendAgain(batch: Batch): Promise<void> {
    await this.write(batch, (await this.chunksOf(batch)) ?? [], async (file, offset, chunk) => {
      const present = await readAt(file, offset, chunk.length);
      if (present.equals(chunk)) return;
      // A power cut can leave zeros in place of what had not reached the disk.
      if (present.some((byte, index) => byte !== 0 && byte !== chunk[index])) throw this.changed();
      await writeAt(file, offset, chunk);
    });
  }

  private async write({ from, to, contents }: Batch, chunks: Chunks, put: typeof writeAt): Promise<void> {
    await withFile(this.path, 'r+', async (file) => {
      await this.checkHolds(file, from);
      let { offset } = from;
      for await (const chunk of chunks) {
        await put(file, offset, chunk);
        offset += chunk.length;
      }
      await this.checkHolds(file, to);
      if (to.offset > from.offset) await file.sync();
    });
    if ('spool' in contents) await rm(spoolPath(this.path, contents.spool), { force: true });
  }

  /** Gives `undefined` for a spool that is gone, as it is once all of it is in the file. */
  private async chunksOf({ from, to, contents }: Batch): Promise<Chunks | undefined> {
    if ('text' in contents) return [Buffer.from(contents.text)];
    const spool = spoolPath(this.path, contents.spool);
    if ((await unlessMissing(sizeOfFile(spool))) !== to.offset - from.offset) return undefined;
    return { [Symbol.asyncIterator]: () => createReadStream(spool, { highWaterMark: COPY_BYTES }).iterator() };
  }

  private async checkHolds(file: FileHandle, { offset, witness, checksum }: Mark): Promise<void> {
    const bytes = await readAt(file, offset - witness, witness);
    if (bytes.length < witness || CRC32.buf(bytes) !== checksum) throw this.changed();
  }

  private changed(): StatefulError {
    return new StatefulError(
      'FILE_CHANGED',
      `${this.path} is not as this sink left it: it has been removed, cut or edited, or has a second writer. Put the ` +
        'original back. To go on in a new file, give the sink a new uid and set allowNonRestoredState.',
    );
  }
}

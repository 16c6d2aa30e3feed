import CRC32 from 'crc-32';
import { open, rm, type FileHandle } from 'node:fs/promises';
import { dirname } from 'node:path';
import { StatefulError } from '../../../src/core/errors.js';
import { chunksOf, createFolder, readAt, sizeOfFile, syncFolder, unlessMissing, withFile, writeAt } from '../files.js';
import type { Batch, Mark } from './batch.js';
import type { Change, FileFence } from './fileFence.js';
import { spoolPath } from './spool.js';

type Chunks = Iterable<Buffer> | AsyncIterable<Buffer>;

/** The file that readers see. It is opened anew for each batch, to notice one that has been put in its place. */
export class OutputFile {
  /** Outside a job there is no `fence`. */
  constructor(
    private readonly path: string,
    private readonly fence: FileFence | undefined,
  ) {}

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

  /** A former owner may still be writing the lines that are cut, so in a job it is left with the old file. */
  async cutTo(length: number): Promise<void> {
    if (await this.fence?.replace(length)) return;
    // Without a flush: the next batch flushes it, and after a power cut the next run truncates again.
    await withFile(this.path, 'r+', (file) => this.change('cut', () => file.truncate(length)));
  }

  append(batch: Batch): Promise<void> {
    return this.write(batch, async (file, chunks) => {
      let { offset } = batch.from;
      if (!chunks || (await file.stat()).size !== offset) throw this.changed();
      for await (const chunk of chunks) {
        try {
          await writeAt(file, offset, chunk);
        } catch (error) {
          // A full disk would leave half a line.
          await this.change('cut', () => file.truncate(batch.from.offset)).catch(() => undefined);
          throw error;
        }
        offset += chunk.length;
      }
    });
  }

  /** Completes a batch of which an earlier run has written all, a part, or nothing. */
  appendAgain(batch: Batch): Promise<void> {
    return this.write(batch, async (file, chunks = []) => {
      let { offset } = batch.from;
      for await (const chunk of chunks) {
        const present = await readAt(file, offset, chunk.length);
        // A power cut can leave zeros in place of what had not reached the disk.
        const differs = !present.equals(chunk);
        if (differs && present.some((byte, index) => byte !== 0 && byte !== chunk[index])) throw this.changed();
        if (differs) await writeAt(file, offset, chunk);
        offset += chunk.length;
      }
    });
  }

  private async write(batch: Batch, put: (file: FileHandle, chunks?: Chunks) => Promise<void>): Promise<void> {
    const { from, to, contents } = batch;
    const hasLines = to.offset > from.offset;
    await this.withChunks(batch, async (chunks) => {
      if ((await unlessMissing(sizeOfFile(this.path))) === undefined) throw this.changed();
      await withFile(this.path, 'r+', async (file) => {
        await this.checkHolds(file, from);
        await (hasLines ? this.change(to, () => put(file, chunks)) : put(file, chunks));
        await this.checkHolds(file, to);
        if (hasLines) await file.sync();
      });
    });
    if ('text' in contents) return;
    // The lines may have gone to a file that a successor has replaced, and then it needs the spool.
    await this.fence?.confirmLease();
    await rm(spoolPath(this.path, contents.spool), { force: true });
  }

  /** Gives `use` nothing for a spool that is gone, as it is once all of it is in the file. */
  private async withChunks({ from, to, contents }: Batch, use: (chunks?: Chunks) => Promise<void>): Promise<void> {
    if ('text' in contents) return use([Buffer.from(contents.text)]);
    const length = to.offset - from.offset;
    // Once it is open, it does not matter if a former owner deletes it.
    const spool = await unlessMissing(open(spoolPath(this.path, contents.spool)));
    try {
      await use((await spool?.stat())?.size === length ? spool && chunksOf(spool, length) : undefined);
    } finally {
      await spool?.close();
    }
  }

  private change(change: Change, work: () => Promise<void>): Promise<void> {
    return this.fence ? this.fence.announced(change, work) : work();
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

import { open, type FileHandle } from 'node:fs/promises';
import { setTimeout as sleep } from 'node:timers/promises';
import { messageOf, StatefulError } from '../../../src/core/errors.js';
import { fileFailure, readAt, sizeOfFile, WITNESS_BYTES } from '../files.js';
import { Block, Line, START, type FilePosition } from './block.js';
import { declaredEncoding, encodingNamed, type Encoding } from './encoding.js';
import { splitLines, type Lines } from './splitLines.js';

const READ_BYTES = 256 * 1024;
/** Room for the rest of the previous line end and for this one, in UTF-16. */
const LINE_END_BYTES = 8;

export interface LineReaderSettings<T> {
  readonly path: string;
  readonly follow: boolean;
  readonly pollInterval: number;
  readonly encoding: string;
  readonly maxLineBytes: number;
  readonly parse: (text: string, line: number) => T | undefined;
  readonly onBadLine: ((error: StatefulError, line: number) => void) | undefined;
}

/**
 * Reads the lines after a position. Nothing is carried from one read to the next but that position: each read starts
 * a little before it and checks those bytes. So reading on, following and restoring share one code path.
 */
export class LineReader<T> {
  private position = START;

  constructor(private readonly settings: LineReaderSettings<T>) {}

  async *read(from: FilePosition, signal: AbortSignal): AsyncGenerator<Line[]> {
    this.position = from;
    const { follow, pollInterval } = this.settings;
    while (!signal.aborted) {
      // Opened anew each time, to see a file that has been put in its place.
      const file = await this.open();
      try {
        yield* this.readToEnd(file);
      } finally {
        await file.close();
      }
      if (!follow) return;
      await sleep(pollInterval, undefined, { signal }).catch(() => undefined);
    }
  }

  /** Each line is parsed only as it is emitted, because a whole read's worth could stall the event loop. */
  parse({ text, line, undecodable }: Line, reject: (record: unknown, error: StatefulError) => void): T | undefined {
    const { parse, onBadLine } = this.settings;
    if (undecodable) {
      reject(undecodable.bytes, undecodable.error);
      return undefined;
    }
    try {
      return parse(text, line);
    } catch (cause) {
      if (onBadLine) onBadLine(this.unparsable(line, cause), line);
      else reject(text, this.unparsable(line, cause));
      return undefined;
    }
  }

  private async *readToEnd(file: FileHandle): AsyncGenerator<Line[]> {
    const { follow, maxLineBytes } = this.settings;
    let head = await this.readAt(file, 0, WITNESS_BYTES);
    for (let size = READ_BYTES; ;) {
      const { offset } = this.position;
      const start = Math.max(0, offset - WITNESS_BYTES);
      const length = offset - start + size;
      const bytes = await this.readAt(file, start, length);
      if (start === 0) head = bytes;
      const block = new Block(head, bytes, start, bytes.length < length);
      this.checkUnchanged(block);

      const encoding = this.encodingOf(head);
      const lines = splitLines(block, offset, encoding, block.last && !follow);
      if (!lines) throw this.grown();
      yield* this.itemsOf(lines, block, encoding);

      if (block.end - this.position.offset > maxLineBytes + LINE_END_BYTES) throw this.tooLong();
      if (block.last) return;
      size = lines.ends.length > 0 ? READ_BYTES : Math.min(size * 4, maxLineBytes + 2 * LINE_END_BYTES);
    }
  }

  /** The lines before a bad one go out first, so that it is reported in its turn. */
  private *itemsOf({ texts, ends }: Lines, block: Block, encoding: Encoding): Generator<Line[]> {
    const { onBadLine, maxLineBytes } = this.settings;
    let { offset, line } = this.position;
    let items: Line[] = [];
    for (let index = 0; index < texts.length; index++) {
      const text = texts[index];
      const tooLong = ends[index] - offset > maxLineBytes + LINE_END_BYTES;
      const start = offset;
      offset = ends[index];
      line++;
      if (!tooLong && text !== undefined) {
        items.push(new Line(text, block, offset, line));
        continue;
      }
      const fault = tooLong ? this.tooLong(line) : this.invalid(line, encoding);
      if (!tooLong && !onBadLine) {
        const bytes = Buffer.from(block.bytes.subarray(start - block.start, offset - block.start));
        items.push(new Line('', block, offset, line, { bytes, error: fault }));
        continue;
      }
      if (items.length > 0) yield items;
      items = [];
      if (tooLong) throw fault;
      onBadLine?.(fault, line);
    }
    this.position = { offset, line, checksum: block.checksumAt(offset) };
    if (items.length > 0) yield items;
  }

  private async open(): Promise<FileHandle> {
    const { path } = this.settings;
    try {
      await sizeOfFile(path);
      return await open(path, 'r');
    } catch (cause) {
      throw fileFailure('read', path, cause);
    }
  }

  private readAt(file: FileHandle, start: number, length: number): Promise<Buffer> {
    return readAt(file, start, length).catch((cause: unknown) => {
      throw fileFailure('read', this.settings.path, cause);
    });
  }

  private encodingOf(head: Buffer): Encoding {
    const { path, encoding } = this.settings;
    const name = declaredEncoding(head) ?? encoding;
    if (name === 'utf-32') throw new StatefulError('FILE_ENCODING', `${path} is UTF-32. Save it as UTF-8 or UTF-16.`);
    return encodingNamed(name);
  }

  private checkUnchanged(block: Block): void {
    const { offset, line, checksum } = this.position;
    if (block.end >= offset && block.checksumAt(offset) === checksum) return;
    throw new StatefulError(
      'FILE_CHANGED',
      `${this.settings.path} has been ${block.end < offset ? 'cut' : 'edited'} or replaced since it was read up to ` +
        `line ${line} (byte ${offset}). Put the original back. To read this one from its start, give the source a ` +
        'new uid and set allowNonRestoredState, or start the job afresh.',
    );
  }

  private grown(): StatefulError {
    return new StatefulError(
      'FILE_CHANGED',
      `line ${this.position.line} of ${this.settings.path} was read as the last, with no line end, and has grown ` +
        'since. Start the job afresh, and set follow: true for a file that is still being written.',
    );
  }

  private invalid(line: number, { name }: Encoding): StatefulError {
    return new StatefulError(
      'FILE_ENCODING',
      `line ${line} of ${this.settings.path} is not valid ${name}. Save the file as UTF-8, or set encoding to what ` +
        'it is in, such as "windows-1252".',
    );
  }

  private unparsable(line: number, cause: unknown): StatefulError {
    const { path, onBadLine } = this.settings;
    const fix = onBadLine ? '' : ' Correct the line, or set deadLetters or onBadLine to skip such lines.';
    return new StatefulError('BAD_LINE', `line ${line} of ${path}: ${messageOf(cause)}.${fix}`, { cause });
  }

  private tooLong(line = this.position.line + 1): StatefulError {
    const { path, maxLineBytes } = this.settings;
    return new StatefulError(
      'LINE_TOO_LONG',
      `line ${line} of ${path} is longer than ${maxLineBytes} bytes. Check that it is a text file with one record ` +
        'on each line, or raise maxLineBytes.',
    );
  }
}

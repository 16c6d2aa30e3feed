import type { Observable } from 'rxjs';
import { defineOperator } from '../../operators/extend.js';
import type { OperatorOptions } from '../../operators/index.js';
import { checkChoice, checkDuration, checkOption, checkOptionalFunctions } from '../../src/core/checks.js';
import type { StatefulError } from '../../src/core/errors.js';
import { absolutePath } from './files.js';
import { START, type FilePosition } from './source/block.js';
import { standardName } from './source/encoding.js';
import { LineReader, type LineReaderSettings } from './source/lineReader.js';

const MIB = 1024 * 1024;
/** Half of the longest string that V8 can hold. */
const HIGHEST_LINE_LIMIT = 256 * MIB;

export interface FileSourceOptions<T = string> extends OperatorOptions {
  /** Waits for more lines at the end of the file, like `tail -f`. A line is then emitted once it has its line end. */
  readonly follow?: boolean | undefined;
  /** How often a followed file is looked at. Default 100 ms. */
  readonly pollInterval?: number | undefined;
  /** Any name that `TextDecoder` knows. Default `'utf-8'`. A byte-order mark overrides it, and UTF-16 is detected. */
  readonly encoding?: string | undefined;
  /** A longer line is an error. Default 64 MiB. */
  readonly maxLineBytes?: number | undefined;
  /** Turns a line, numbered from 1, into a value, or into `undefined` to skip it. */
  readonly parse?: ((text: string, line: number) => T | undefined) | undefined;
  /** Hears of each line that cannot be decoded or makes `parse` throw, which is then skipped. Default: a dead letter. */
  readonly onBadLine?: ((error: StatefulError, line: number) => void) | undefined;
}

/**
 * Emits the lines of a text file, without their line ends. It is a replayable source.
 *
 * ```text
 * (abc)--checkpoint--(de)--crash
 *                                 restore--(def|)
 * ```
 *
 * Its state is the byte position after the last line, with a checksum of what came before. A file that has been cut or
 * replaced since fails with `FILE_CHANGED`; one that has grown, or moved, is read on from there.
 *
 * @example
 * fileSource('orders.jsonl', { uid: 'orders', parse: (text) => JSON.parse(text) as Order });
 */
export function fileSource<T = string>(path: string | URL, options: FileSourceOptions<T> = {}): Observable<NoInfer<T>> {
  return defineOperator<[], T>({
    name: 'fileSource',
    options,
    known: ['follow', 'pollInterval', 'encoding', 'maxLineBytes', 'parse', 'onBadLine'],
    create(ctx) {
      const reader = new LineReader(settingsOf(path, options));
      let last: FilePosition | undefined;
      let previous: FilePosition | undefined;
      ctx.readFrom(
        () => reader.read(last ?? START, ctx.signal),
        (line) => {
          const value = reader.parse(line, (record, error) => {
            ctx.deadLetter(record, error);
            // So that the letter does not come again after a restore.
            last = line;
          });
          if (value === undefined) return;
          previous = last;
          last = line;
          ctx.emit(value);
        },
      );
      const save = (): FilePosition | undefined =>
        last && { offset: last.offset, line: last.line, checksum: last.checksum };
      return {
        unread: () => void (last = previous),
        snapshotter: { save, restore: (saved) => void (last = saved as FilePosition | undefined) },
      };
    },
  })();
}

function settingsOf<T>(path: string | URL, options: FileSourceOptions<T>): LineReaderSettings<T> {
  const { follow = false, pollInterval = 100, encoding = 'utf-8', maxLineBytes = 64 * MIB } = options;
  checkChoice('follow', follow, [true, false]);
  checkDuration('pollInterval', pollInterval);
  checkOption(typeof encoding === 'string', 'encoding', encoding, 'a name such as "utf-8"');
  const validLimit = Number.isInteger(maxLineBytes) && maxLineBytes > 0 && maxLineBytes <= HIGHEST_LINE_LIMIT;
  checkOption(validLimit, 'maxLineBytes', maxLineBytes, `a whole number from 1 to ${HIGHEST_LINE_LIMIT}`);
  checkOptionalFunctions(options, 'parse', 'onBadLine');
  return {
    path: absolutePath('the path', path),
    follow,
    pollInterval,
    encoding: standardName(encoding),
    maxLineBytes,
    parse: options.parse ?? ((text) => text as T),
    onBadLine: options.onBadLine,
  };
}

import type { MonoTypeOperatorFunction } from 'rxjs';
import { defineSink } from '../../operators/extend.js';
import type { OperatorOptions } from '../../operators/index.js';
import { checkChoice, checkOptionalFunctions } from '../../src/core/checks.js';
import { absolutePath } from './files.js';
import { FileTransactions, type FileTransaction } from './sink/fileTransactions.js';
import { customLine, jsonLine } from './sink/lineFormat.js';

export interface FileSinkOptions<T> extends OperatorOptions {
  /** Turns a value into one line. `\n` is added unless it ends in a line end. Default: `JSON.stringify`. */
  readonly format?: ((value: T) => string) | undefined;
  /** Discards what the file holds beyond the restored checkpoint: all of it, on a fresh start. Default: an error. */
  readonly truncate?: boolean | undefined;
  /** How many values from a source that cannot be paused may wait while the file is being opened or written. */
  readonly maxBuffered?: number | undefined;
}

/**
 * Writes each value as a line of one UTF-8 file, exactly once, and passes it on.
 *
 * ```text
 * --a--b--checkpoint--c--crash
 *         a and b are appended           c comes again after the restore
 * ```
 *
 * The file holds committed lines only. The others wait in memory, or past 64 KB in a hidden file beside it. Its state
 * is the length of the file and the lines that the checkpoint commits. Outside a job all lines are committed at
 * completion, and none after an error or an unsubscribe. A job that has been taken over cannot damage its successor's lines.
 *
 * @example
 * alerts$.pipe(fileSink('alerts.jsonl', { uid: 'alerts' }), checkpointable({ storage, interval: 1_000 }));
 */
export function fileSink<T>(path: string | URL, options: FileSinkOptions<T> = {}): MonoTypeOperatorFunction<T> {
  return defineSink<T, FileTransaction, string>({
    name: 'fileSink',
    options,
    known: ['format', 'truncate', 'maxBuffered'],
    create(context) {
      const { format, truncate = false, maxBuffered } = options;
      checkOptionalFunctions(options, 'format');
      checkChoice('truncate', truncate, [true, false]);
      const toLine = format ? (value: T) => customLine(format, value) : jsonLine;
      const settings = { ...context, path: absolutePath('the path', path), toLine, truncate };
      return new FileTransactions<T>(settings, maxBuffered);
    },
  });
}

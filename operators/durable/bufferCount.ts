import type { OperatorFunction } from 'rxjs';
import { checkCount } from '../../src/core/checks.js';
import { FORMAT_OPTIONS } from '../../src/state/storedValues.js';
import { Buffers } from './shared/buffers.js';
import { popOptions, type DurableOptions } from './shared/options.js';
import { ownState } from './shared/state.js';
import { twin } from './shared/twin.js';

/**
 * RxJS's `bufferCount`, with its open buffers in the checkpoint.
 *
 * ```text
 * --a--#        --b------c--|       a restart
 *    bufferCount(2)
 * -----#        --[a,b]-----([c]|)
 * ```
 *
 * A buffer has the timestamp of its last value or, at completion, the first that is not late if a watermark has passed that.
 *
 * Unlike RxJS's: a job that is only suspended keeps the buffers that are not full for its next run.
 *
 * @example
 * rows$.pipe(bufferCount(500, { uid: 'batches' }));
 */
export function bufferCount<T>(bufferSize: number, options?: DurableOptions<NoInfer<T>>): OperatorFunction<T, T[]>;
export function bufferCount<T>(
  bufferSize: number,
  startBufferEvery: number | null | undefined,
  options?: DurableOptions<NoInfer<T>>,
): OperatorFunction<T, T[]>;
export function bufferCount<T>(bufferSize: number, ...args: unknown[]): OperatorFunction<T, T[]> {
  const options = popOptions(args);
  const every = (args[0] ?? bufferSize) as number;
  return (source) =>
    twin({ name: 'bufferCount', options, known: FORMAT_OPTIONS, sources: [source] }, (ctx) => {
      checkCount('bufferSize', bufferSize);
      checkCount('startBufferEvery', every);
      const buffers = new Buffers<T>(ctx.space, options);
      const progress = ownState<{ readonly count: number; readonly timestamp: number }>(ctx.space, 'progress');

      function process(value: T, timestamp: number): void {
        const count = progress.value()?.count ?? 0;
        progress.update({ count: count + 1, timestamp });
        if (count % every === 0) buffers.open();
        buffers.add(value);
        while (buffers.longest >= bufferSize) ctx.emit(buffers.closeOldest(), timestamp);
      }

      function finish(): void {
        const last = progress.value();
        // Should the job be given more, its next value opens a buffer.
        progress.clear();
        while (last && buffers.longest > 0) ctx.emit(buffers.closeOldest(), ctx.finalTimestamp(last.timestamp));
      }

      return { inputs: [{ process }], finish, hasPartialResult: () => buffers.longest > 0 };
    });
}

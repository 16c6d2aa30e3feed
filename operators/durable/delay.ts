import type { MonoTypeOperatorFunction } from 'rxjs';
import { checkOption } from '../../src/core/checks.js';
import { isDate } from '../../src/core/realms.js';
import { FORMAT_OPTIONS } from '../../src/state/storedValues.js';
import { popTimedOptions, type SchedulerAndOptions } from './shared/options.js';
import { NumberedEntries, type Held } from './shared/state.js';
import { twin } from './shared/twin.js';

/**
 * RxJS's `delay`, with the values that wait and their deadlines in the checkpoint.
 *
 * ```text
 * -a--b-#  --|              a restart
 *    delay(9)
 * ------#  -a--(b|)
 * ```
 *
 * A value keeps its timestamp, and no watermark overtakes it.
 *
 * Unlike RxJS's:
 * - Values that came due while the job was down leave right after the restore, in order.
 * - A job that is only suspended does not wait for the values, but keeps them for its next run.
 *
 * @example
 * signUps$.pipe(delay(86_400_000, { uid: 'welcome-mail' }));
 */
export function delay<T>(due: number | Date, ...rest: SchedulerAndOptions<T>): MonoTypeOperatorFunction<T> {
  const options = popTimedOptions(rest);
  return (source) =>
    twin({ name: 'delay', options, known: FORMAT_OPTIONS, sources: [source] }, (ctx) => {
      checkOption(Number.isFinite(isDate(due) ? due.getTime() : due), 'its delay', due, 'milliseconds or a Date');
      const waiting = new NumberedEntries<Held<T> & { readonly due: number }>(ctx.space, 'waiting', options);

      function process(value: T, timestamp: number): void {
        const time = Math.max(ctx.now, isDate(due) ? due.getTime() : ctx.now + due);
        releaseAt(time, waiting.add({ value, ...ctx.arrival(timestamp), due: time }));
      }

      /** It takes those before it along, since the host may swap timers that are due together. */
      function releaseAt(time: number, id: number): void {
        ctx.at(time, () => {
          while (waiting.first <= id && !ctx.host.halted) {
            const { value, timestamp } = waiting.get(waiting.first);
            waiting.remove(waiting.first);
            ctx.emit(value, timestamp);
          }
        });
      }

      function start(): void {
        for (const [id, entry] of waiting.all()) releaseAt(entry.due, id);
      }

      return { inputs: [{ process }], start, oldest: () => waiting.oldest() };
    });
}

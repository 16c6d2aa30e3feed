import type { MonoTypeOperatorFunction } from 'rxjs';
import { FORMAT_OPTIONS } from '../../src/state/storedValues.js';
import { popTimedOptions, toDuration, type SchedulerAndOptions } from './shared/options.js';
import { boxedState, type Held } from './shared/state.js';
import { twin } from './shared/twin.js';

/**
 * RxJS's `debounceTime`, with the value that waits and its deadline in the checkpoint.
 *
 * ```text
 * -a-b--#  ------c--|       a restart
 *    debounceTime(9)
 * ------#  ---b-----(c|)
 * ```
 *
 * A value keeps its timestamp, and no watermark overtakes it.
 *
 * Unlike RxJS's:
 * - A value that came due while the job was down leaves right after the restore.
 * - A job that is only suspended keeps the waiting value for its next run.
 *
 * @example
 * drafts$.pipe(debounceTime(2_000, { uid: 'autosave' }));
 */
export function debounceTime<T>(dueTime: number, ...rest: SchedulerAndOptions<T>): MonoTypeOperatorFunction<T> {
  const options = popTimedOptions(rest);
  return (source) =>
    twin({ name: 'debounceTime', options, known: FORMAT_OPTIONS, sources: [source] }, (ctx) => {
      const duration = toDuration('dueTime', dueTime);
      const latest = boxedState<Held<T> & { readonly due: number }>(ctx.space, 'latest', options);

      function process(value: T, timestamp: number): void {
        const wasWaiting = latest.value() !== undefined;
        latest.update({ value, ...ctx.arrival(timestamp), due: ctx.now + duration });
        if (!wasWaiting) awaitSilence();
      }

      /** Further values only move `due`, and the timer catches up when it fires. */
      function awaitSilence(): void {
        const due = latest.value()?.due;
        if (due !== undefined) ctx.at(due, () => ((latest.value()?.due ?? due) > ctx.now ? awaitSilence() : release()));
      }

      function release(): void {
        const held = latest.value();
        latest.clear();
        if (held) ctx.emit(held.value, held.timestamp);
      }

      return { inputs: [{ process }], start: awaitSilence, oldest: () => latest.value(), finish: release };
    });
}

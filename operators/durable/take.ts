import type { MonoTypeOperatorFunction } from 'rxjs';
import { checkCount } from '../../src/core/checks.js';
import type { OperatorOptions } from '../glue/operatorObservable.js';
import { ownState } from './shared/state.js';
import { twin } from './shared/twin.js';

/**
 * RxJS's `take`, with its count in the checkpoint.
 *
 * ```text
 * --a--#        --b--c--       a restart
 *    take(2)
 * --a--#        --(b|)
 * ```
 *
 * Unlike RxJS's: it counts over all runs of a job, so one that had finished before a restart completes at once, with no
 * value. Since that end is for good, what follows it in the job drains, as at the end of a replayable source.
 *
 * @example
 * signUps$.pipe(take(100, { uid: 'early-birds' }));
 */
export function take<T>(count: number, options: OperatorOptions = {}): MonoTypeOperatorFunction<T> {
  return (source) =>
    twin({ name: 'take', options, known: [], sources: [source] }, (ctx) => {
      // RxJS takes nothing for a negative count.
      if (!(count < 0)) checkCount('its count', count, 0);
      const taken = ownState<number>(ctx.space, 'taken');
      const isDone = (): boolean => (taken.value() ?? 0) >= count;
      function process(value: T, timestamp: number): void {
        if (isDone()) return;
        taken.update((taken.value() ?? 0) + 1);
        if (isDone()) ctx.completeForGood();
        ctx.emit(value, timestamp);
      }
      return { inputs: [{ process }], start: () => isDone() && ctx.completeForGood() };
    });
}

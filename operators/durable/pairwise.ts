import type { OperatorFunction } from 'rxjs';
import { FORMAT_OPTIONS } from '../../src/state/storedValues.js';
import type { DurableOptions } from './shared/options.js';
import { boxedState, type Boxed } from './shared/state.js';
import { twin } from './shared/twin.js';

/**
 * RxJS's `pairwise`, with the last value in the checkpoint.
 *
 * ```text
 * --a--b-----#        --c------|       a restart
 *    pairwise()
 * -----[a,b]-#        --[b,c]--|
 * ```
 *
 * A pair has the timestamp of its second value. A `startWith` before it comes again in each run of a job.
 *
 * @example
 * positions$.pipe(pairwise({ uid: 'legs' }));
 */
export function pairwise<T>(options: DurableOptions<NoInfer<T>> = {}): OperatorFunction<T, [T, T]> {
  return (source) =>
    twin({ name: 'pairwise', options, known: FORMAT_OPTIONS, sources: [source] }, (ctx) => {
      const last = boxedState<Boxed<T>>(ctx.space, 'last', options);
      function process(value: T, timestamp: number): void {
        const previous = last.value();
        last.update({ value });
        if (previous) ctx.emit([previous.value, value], timestamp);
      }
      return { inputs: [{ process }] };
    });
}

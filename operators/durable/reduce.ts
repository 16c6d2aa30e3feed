import type { OperatorFunction } from 'rxjs';
import { NO_TIMESTAMP } from '../../src/core/time.js';
import { FORMAT_OPTIONS } from '../../src/state/storedValues.js';
import { Accumulation, seedAndOptions, type Accumulator, type LoneOptions } from './shared/accumulation.js';
import type { DurableOptions } from './shared/options.js';
import { ownState } from './shared/state.js';
import { twin } from './shared/twin.js';

/**
 * RxJS's `reduce`, with its accumulated value and its index in the checkpoint.
 *
 * ```text
 * --1--2--#        --3--|       a restart
 *    reduce((sum, n) => sum + n, 0)
 * --------#        -----(6|)
 * ```
 *
 * The result has the timestamp of the last value, or the first that is not late if a watermark has passed that.
 *
 * Unlike RxJS's:
 * - A job that is only suspended gets no result, and goes on from the accumulated value in its next run.
 * - A job that is run again after it has drained gets another result only if it has had more values. That covers all runs.
 * - Its seed and its options are treated as those of {@link scan}.
 *
 * @example
 * fileSource('sales.txt', { uid: 'sales' }).pipe(reduce((sum, line) => sum + Number(line), 0, { uid: 'total' }));
 */
export function reduce<V, A = V>(
  accumulator: (accumulated: A | V, value: V, index: number) => A,
): OperatorFunction<V, V | A>;
export function reduce<V, A = V, O = DurableOptions<V | A>>(
  accumulator: (accumulated: A | V, value: V, index: number) => A,
  options: O & LoneOptions<O, DurableOptions<NoInfer<V | A>>>,
): OperatorFunction<V, V | A>;
export function reduce<V, A>(
  accumulator: (accumulated: A, value: V, index: number) => A,
  seed: A,
  options?: DurableOptions<NoInfer<A>>,
): OperatorFunction<V, A>;
export function reduce<V, A, S = A>(
  accumulator: (accumulated: A | S, value: V, index: number) => A,
  seed: S,
  options?: DurableOptions<NoInfer<A>>,
): OperatorFunction<V, A>;
export function reduce(accumulator: Accumulator, ...args: unknown[]): OperatorFunction<unknown, unknown> {
  const given = seedAndOptions(args);
  return (source) =>
    twin({ name: 'reduce', options: given.options, known: FORMAT_OPTIONS, sources: [source] }, (ctx) => {
      const accumulation = new Accumulation(ctx, accumulator, given);
      /** How many values were in the last result. */
      const reported = ownState<number>(ctx.space, 'reported');
      const count = (): number => accumulation.current?.count ?? 0;
      const hasPartialResult = (): boolean => reported.value() !== count() && (count() > 0 || given.seed !== undefined);
      return {
        inputs: [
          { callback: 'the accumulator', process: (value, timestamp) => void accumulation.add(value, timestamp) },
        ],
        hasPartialResult,
        stop: () => accumulation.stop(),
        finish() {
          if (!hasPartialResult()) return;
          const { current } = accumulation;
          reported.update(count());
          ctx.emit((current ?? accumulation.newSeed())?.value, ctx.finalTimestamp(current?.timestamp ?? NO_TIMESTAMP));
        },
      };
    });
}

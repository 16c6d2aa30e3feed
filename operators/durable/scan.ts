import type { OperatorFunction } from 'rxjs';
import { checkChoice } from '../../src/core/checks.js';
import { NO_TIMESTAMP } from '../../src/core/time.js';
import { FORMAT_OPTIONS } from '../../src/state/storedValues.js';
import { Accumulation, seedAndOptions, type Accumulator, type LoneOptions } from './shared/accumulation.js';
import type { DurableOptions } from './shared/options.js';
import { twin } from './shared/twin.js';

export interface ScanOptions<A> extends DurableOptions<A> {
  /**
   * Whether to emit the restored value once at the start of a run, so that a page is not blank after a reload. It has
   * no timestamp, and what follows in the job takes it for a new result. Default `false`.
   */
  readonly emitOnRestore?: boolean | undefined;
}

/**
 * RxJS's `scan`, with its accumulated value and its index in the checkpoint.
 *
 * ```text
 * --1--2--#        --3--|       a restart
 *    scan((sum, n) => sum + n, 0)
 * --1--3--#        --6--|
 * ```
 *
 * Results keep the timestamps of their values, and completion adds none.
 *
 * Unlike RxJS's:
 * - If an earlier job in this process has changed a part of the seed in place, a job gets a copy of what that part was.
 * - A second and last argument is the options if it has a `uid` and only the names of options. To use such an object as
 *   the seed, pass options after it.
 *
 * @example
 * actions$.pipe(scan(reducer, emptyCart, { uid: 'cart' }));
 */
export function scan<V, A = V>(
  accumulator: (accumulated: A | V, value: V, index: number) => A,
): OperatorFunction<V, V | A>;
export function scan<V, A = V, O = ScanOptions<V | A>>(
  accumulator: (accumulated: A | V, value: V, index: number) => A,
  options: O & LoneOptions<O, ScanOptions<NoInfer<V | A>>>,
): OperatorFunction<V, V | A>;
export function scan<V, A>(
  accumulator: (accumulated: A, value: V, index: number) => A,
  seed: A,
  options?: ScanOptions<NoInfer<A>>,
): OperatorFunction<V, A>;
export function scan<V, A, S>(
  accumulator: (accumulated: A | S, value: V, index: number) => A,
  seed: S,
  options?: ScanOptions<NoInfer<A>>,
): OperatorFunction<V, A>;
export function scan(accumulator: Accumulator, ...args: unknown[]): OperatorFunction<unknown, unknown> {
  const given = seedAndOptions(args);
  const options: ScanOptions<unknown> = given.options;
  return (source) =>
    twin({ name: 'scan', options, known: ['emitOnRestore', ...FORMAT_OPTIONS], sources: [source] }, (ctx) => {
      const { emitOnRestore = false } = options;
      checkChoice('emitOnRestore', emitOnRestore, [true, false]);
      const accumulation = new Accumulation(ctx, accumulator, given);
      return {
        inputs: [
          {
            callback: 'the accumulator',
            process: (value, timestamp) => ctx.emit(accumulation.add(value, timestamp), timestamp),
          },
        ],
        stop: () => accumulation.stop(),
        start() {
          const restored = emitOnRestore && accumulation.current;
          if (restored) ctx.emit(restored.value, NO_TIMESTAMP);
        },
      };
    });
}

import type { ObservableInputTuple, OperatorFunction } from 'rxjs';
import { FORMAT_OPTIONS } from '../../src/state/storedValues.js';
import { LatestValues } from './shared/latest.js';
import { popOptions, toObservables, type DurableOptions } from './shared/options.js';
import { twin } from './shared/twin.js';

/**
 * RxJS's `combineLatestWith`, with the latest value of each stream in the checkpoint.
 *
 * ```text
 * ----a-----#        --------|       a restart
 * -1--------#        --2-----|
 *    combineLatestWith
 * ----[a,1]-#        --[a,2]-|
 * ```
 *
 * A result has the timestamp of the value that caused it. A restore emits nothing. What a stream sends at each
 * subscription, as a `BehaviorSubject` or `startWith` does, replaces the restored value and gives a result. In a job
 * with a replayable source, a stream that is not replayable needs `sideInput()`.
 *
 * @example
 * prices$.pipe(combineLatestWith(quantities$, { uid: 'quote' }));
 */
export function combineLatestWith<T, A extends readonly unknown[]>(
  ...otherSources: [...ObservableInputTuple<A>]
): OperatorFunction<T, [T, ...A]>;
export function combineLatestWith<T, A extends readonly unknown[]>(
  ...otherSources: [...ObservableInputTuple<A>, DurableOptions<NoInfer<T | A[number]>>]
): OperatorFunction<T, [T, ...A]>;
export function combineLatestWith(...others: unknown[]): OperatorFunction<unknown, unknown> {
  const options = popOptions(others);
  return (source) => {
    const sources = [source, ...toObservables(others)];
    return twin({ name: 'combineLatestWith', options, known: FORMAT_OPTIONS, sources }, (ctx) => {
      const latest = new LatestValues(ctx.space, sources.length, options);
      const inputs = sources.map((_, index) => ({
        process(value: unknown, timestamp: number) {
          latest.update(index, value);
          const values = latest.all();
          if (values) ctx.emit(values, timestamp);
        },
      }));
      return { inputs };
    });
  };
}

import type { ObservableInputTuple, OperatorFunction } from 'rxjs';
import { FORMAT_OPTIONS } from '../../src/state/storedValues.js';
import { LatestValues } from './shared/latest.js';
import { popOptions, toObservables, type DurableOptions } from './shared/options.js';
import { twin } from './shared/twin.js';

/**
 * RxJS's `withLatestFrom`, with the latest value of each other stream in the checkpoint.
 *
 * ```text
 * ----a-----#        --b-----|       a restart
 * -1--------#        --------
 *    withLatestFrom
 * ----[a,1]-#        --[b,1]-|
 * ```
 *
 * A result has the timestamp of the source's value. The other streams need no `sideInput()`, and are not replayed unless
 * they are replayable. What they send at each subscription, as a `BehaviorSubject` does, replaces the restored value.
 *
 * @example
 * orders$.pipe(withLatestFrom(rates$, { uid: 'rate' }));
 */
export function withLatestFrom<T, O extends unknown[]>(
  ...inputs: [...ObservableInputTuple<O>]
): OperatorFunction<T, [T, ...O]>;
export function withLatestFrom<T, O extends unknown[], R>(
  ...inputs: [...ObservableInputTuple<O>, (...values: [T, ...O]) => R]
): OperatorFunction<T, R>;
export function withLatestFrom<T, O extends unknown[]>(
  ...inputs: [...ObservableInputTuple<O>, DurableOptions<NoInfer<O[number]>>]
): OperatorFunction<T, [T, ...O]>;
export function withLatestFrom<T, O extends unknown[], R>(
  ...inputs: [...ObservableInputTuple<O>, (...values: [T, ...O]) => R, DurableOptions<NoInfer<O[number]>>]
): OperatorFunction<T, R>;
export function withLatestFrom(...others: unknown[]): OperatorFunction<unknown, unknown> {
  const options = popOptions(others);
  const project = (typeof others.at(-1) === 'function' ? others.pop() : (...values: unknown[]) => values) as Project;
  // As in RxJS, the others are subscribed to first.
  return (source) =>
    twin(
      { name: 'withLatestFrom', options, known: FORMAT_OPTIONS, sources: [...toObservables(others), source] },
      (ctx) => {
        const latest = new LatestValues(ctx.space, others.length, options);
        const updates = others.map((_, index) => (value: unknown) => latest.update(index, value));
        function process(value: unknown, timestamp: number): void {
          const values = latest.all();
          if (values) ctx.emit(project(value, ...values), timestamp);
        }
        return {
          inputs: [...updates.map((update) => ({ process: update, rules: true })), { callback: 'project', process }],
          endsWith: others.length,
        };
      },
    );
}

type Project = (...values: unknown[]) => unknown;

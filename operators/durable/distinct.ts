import type { MonoTypeOperatorFunction, ObservableInput } from 'rxjs';
import { checkFunction } from '../../src/core/checks.js';
import { FORMAT_OPTIONS } from '../../src/state/storedValues.js';
import { popOptions, toObservables, type DurableOptions } from './shared/options.js';
import { RestoredObjects } from './shared/restoredObjects.js';
import { NumberedEntries, type Boxed } from './shared/state.js';
import { twin } from './shared/twin.js';

/**
 * RxJS's `distinct`, with the keys that it has seen in the checkpoint.
 *
 * ```text
 * --a--b--#        --a--c--|       a restart
 *    distinct()
 * --a--b--#        -----c--|
 * ```
 *
 * It keeps every key in memory until `flushes` emits; `keyedDistinct` has a `ttl`, and can use the disk. `flushes` needs
 * no `sideInput()`, and is not replayed unless it is replayable.
 *
 * Unlike RxJS's: a key that is an object loses its identity in a checkpoint. The first equal object after the restore is
 * taken for it, and left out with the warning `IDENTITY_LOST`.
 *
 * @example
 * payments$.pipe(distinct((payment) => payment.id, { uid: 'seen' }));
 */
export function distinct<T>(options?: DurableOptions<NoInfer<T>>): MonoTypeOperatorFunction<T>;
export function distinct<T, K>(
  keySelector: ((value: T) => K) | undefined,
  options?: DurableOptions<NoInfer<K>>,
): MonoTypeOperatorFunction<T>;
export function distinct<T, K>(
  keySelector: ((value: T) => K) | undefined,
  flushes: ObservableInput<unknown> | undefined,
  options?: DurableOptions<NoInfer<K>>,
): MonoTypeOperatorFunction<T>;
export function distinct(...args: unknown[]): MonoTypeOperatorFunction<unknown> {
  const options = popOptions(args);
  const keyOf = (args[0] ?? ((value: unknown) => value)) as (value: unknown) => unknown;
  const flushes = args[1] ? [args[1]] : [];
  return (source) =>
    twin({ name: 'distinct', options, known: FORMAT_OPTIONS, sources: [source, ...toObservables(flushes)] }, (ctx) => {
      checkFunction('its key selector', keyOf);
      // Not a list, which rescaling would divide at random.
      const keys = new NumberedEntries<Boxed<unknown>>(ctx.space, 'keys', options);
      // These two are an index of `keys`. They change only once the user's function has returned.
      const seen = new Set();
      const restored = new RestoredObjects(ctx.host, options);

      function process(value: unknown, timestamp: number): void {
        const key = keyOf(value);
        if (seen.has(key)) return;
        const isNew = !restored.claim(key);
        seen.add(key);
        if (!isNew) return;
        keys.add({ value: key });
        ctx.emit(value, timestamp);
      }

      function flush(): void {
        for (const collection of [keys, seen, restored]) collection.clear();
      }

      return {
        inputs: [{ callback: 'the key selector', process }, ...flushes.map(() => ({ process: flush, rules: true }))],
        endsWith: 0,
        start() {
          for (const [, { value }] of keys.all()) {
            seen.add(value);
            restored.add(value);
          }
        },
      };
    });
}

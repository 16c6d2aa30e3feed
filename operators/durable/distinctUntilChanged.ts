import type { MonoTypeOperatorFunction } from 'rxjs';
import { checkFunction } from '../../src/core/checks.js';
import { FORMAT_OPTIONS } from '../../src/state/storedValues.js';
import { popOptions, type DurableOptions } from './shared/options.js';
import { RestoredObjects } from './shared/restoredObjects.js';
import { boxedState, type Boxed } from './shared/state.js';
import { twin } from './shared/twin.js';

type Comparator<K> = (previous: K, current: K) => boolean;

/**
 * RxJS's `distinctUntilChanged`, with the key of the last value that it emitted in the checkpoint.
 *
 * ```text
 * --a--b--#        --b--a--|       a restart
 *    distinctUntilChanged()
 * --a--b--#        -----a--|
 * ```
 *
 * Unlike RxJS's: a key that is an object loses its identity in a checkpoint. Without a comparator, an equal object
 * straight after the restore is taken for it, and left out with the warning `IDENTITY_LOST`. A comparator is given the
 * restored copy, so it must not compare objects with `===`.
 *
 * @example
 * readings$.pipe(distinctUntilChanged((a, b) => a.level === b.level, { uid: 'level' }));
 */
export function distinctUntilChanged<T>(options?: DurableOptions<NoInfer<T>>): MonoTypeOperatorFunction<T>;
export function distinctUntilChanged<T>(
  comparator: Comparator<T> | undefined,
  options?: DurableOptions<NoInfer<T>>,
): MonoTypeOperatorFunction<T>;
export function distinctUntilChanged<T, K>(
  comparator: Comparator<K> | undefined,
  keySelector: (value: T) => K,
  options?: DurableOptions<NoInfer<K>>,
): MonoTypeOperatorFunction<T>;
export function distinctUntilChanged(...args: unknown[]): MonoTypeOperatorFunction<unknown> {
  const options = popOptions(args);
  const comparator = args[0] as Comparator<unknown> | undefined;
  const keyOf = (args[1] ?? ((value: unknown) => value)) as (value: unknown) => unknown;
  return (source) =>
    twin({ name: 'distinctUntilChanged', options, known: FORMAT_OPTIONS, sources: [source] }, (ctx) => {
      if (comparator) checkFunction('its comparator', comparator);
      checkFunction('its key selector', keyOf);
      const last = boxedState<Boxed<unknown>>(ctx.space, 'last', options);
      const restored = new RestoredObjects(ctx.host, options);
      const isSame = comparator ?? ((previous, key) => previous === key);

      function process(value: unknown, timestamp: number): void {
        const key = keyOf(value);
        const previous = last.value();
        if (previous && isSame(previous.value, key)) return;
        const isNew = !restored.claim(key);
        restored.clear();
        last.update({ value: key });
        if (isNew) ctx.emit(value, timestamp);
      }

      return {
        inputs: [{ callback: 'the comparator or key selector', process }],
        start: () => comparator ?? restored.add(last.value()?.value),
      };
    });
}

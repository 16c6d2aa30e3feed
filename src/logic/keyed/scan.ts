import type { HostContext } from '../../contract/context.js';
import type { HostedOperator } from '../../contract/operator.js';
import { checkFunction, checkOptionalFunctions, checkSynchronous, isObject } from '../../core/checks.js';
import { copyValue } from '../../core/copy.js';
import { notPlainIn } from '../../core/json.js';
import { StatefulError } from '../../core/errors.js';
import { validatorOf } from '../../format/validation.js';
import { checkAccumulator } from '../../state/aggregatingState.js';
import type { Observers } from '../../state/mismatch/types.js';
import type { StateOptions } from '../../state/types.js';
import { bindValue } from '../../state/valueState.js';
import { attachView, type ViewOption } from '../../state/view/target.js';

export interface ScanOptions<K, T, A> extends StateOptions<A>, ViewOption<NoInfer<A>, NoInfer<K>> {
  /** Asked after each step. If it says yes, that result is the key's last, and its next value starts from the seed. */
  readonly until?: ((accumulated: A, value: T, key: K) => boolean) | undefined;
}

/** Folds the values of each key, and emits every step. */
export function scanOperator<K, T, A>(
  ctx: HostContext,
  accumulate: (accumulated: A, value: T, key: K) => A,
  seed: A | (() => A),
  options: ScanOptions<K, T, A>,
): HostedOperator {
  checkFunction('its first argument', accumulate);
  checkOptionalFunctions(options, 'until');
  const { until, ttl, codec, version } = options;
  const { migrate } = options as { migrate?: StateOptions<A>['migrate'] };
  const { output } = ctx;
  const space = ctx.stateSpace('keyed');
  const observers: Observers = typeof seed === 'function' ? {} : { seed };
  const format = { ttl, codec, version, migrate, validate: validatorOf(options) };
  const state = bindValue('accumulated', 'value', format, space, observers);
  attachView(options, space, 'accumulated');
  const makeSeed = seedMaker(seed);

  function newSeed(): A {
    const made = makeSeed();
    observers.shapes?.noteSeed(made);
    return made;
  }

  function isLast(result: A, value: T, key: K): boolean | undefined {
    try {
      const last = until?.(result, value, key);
      checkSynchronous('until', last);
      return last;
    } catch (error) {
      throw ctx.explain(error, 'until');
    }
  }

  function processKeyed(value: T, timestamp: number): void {
    const key = space.key as K;
    const stored = state.value();
    const result = checkAccumulator(
      'the accumulator',
      accumulate(stored === undefined ? newSeed() : stored, value, key),
    );
    if (until && isLast(result, value, key)) state.clear();
    else state.update(result);
    output.emit({ key, value: result }, timestamp);
  }

  return { inputs: [{ callback: 'the accumulator', undo: 'state', processKeyed }] };
}

/** Keys must not share an object, which the accumulator may change in place. */
function seedMaker<A>(seed: A | (() => A)): () => A {
  if (typeof seed === 'function') return seed as () => A;
  if (!isObject(seed)) return () => seed;
  const fault = notPlainIn(seed);
  if (fault !== undefined) {
    const message = `its seed is not plain data, so it cannot be copied for each key: it holds ${fault}.`;
    throw new StatefulError('BAD_OPTION', `${message} Pass a function that makes it.`);
  }
  const rules = { copiesInstance: () => false, copiesMembers: true, splitsAbove: Infinity };
  const original = copyValue(seed, rules);
  return () => copyValue(original, rules);
}

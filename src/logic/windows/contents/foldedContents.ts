import { checkFunction, checkSynchronous } from '../../../core/checks.js';
import { StatefulError } from '../../../core/errors.js';
import { checkAccumulator, checkAggregate } from '../../../state/aggregatingState.js';
import type { ValueFormat } from '../../../format/slot.js';
import type { Aggregate } from '../../../state/types.js';
import type { WindowScope } from '../windowScope.js';
import type { Contents } from './contents.js';

/** A window keeps one value, which `reduce` folds each record into. */
export class ReducedContents implements Contents {
  readonly layout = 'reduce';
  readonly mergeable = true;

  constructor(
    private readonly scope: WindowScope,
    private readonly reduce: (stored: unknown, added: unknown) => unknown,
    readonly format: ValueFormat<unknown>,
  ) {
    checkFunction('reduce', reduce);
  }

  add(stored: unknown, value: unknown): unknown {
    if (stored !== undefined) return this.merge(stored, value);
    if (value !== undefined) return value;
    throw new StatefulError(
      'BAD_VALUE',
      `reduce cannot start from undefined ${this.scope.space.forKey}. Use null instead.`,
    );
  }

  merge(earlier: unknown, later: unknown): unknown {
    this.scope.calling = 'reduce';
    return checkAccumulator('reduce', this.reduce(earlier, later));
  }

  evaluate(stored: unknown): unknown {
    if (stored !== undefined) this.scope.collect(stored);
    return stored;
  }
}

/** A window keeps one accumulator. */
export class AggregatedContents implements Contents {
  readonly layout = 'aggregate';
  readonly mergeable: boolean;

  constructor(
    private readonly scope: WindowScope,
    private readonly aggregate: Aggregate<unknown, unknown, unknown>,
    readonly format: ValueFormat<unknown>,
  ) {
    checkAggregate(aggregate);
    this.mergeable = aggregate.merge !== undefined;
  }

  readonly createAccumulator = (): unknown => {
    this.scope.calling = 'createAccumulator';
    return checkAccumulator('createAccumulator', this.aggregate.createAccumulator());
  };

  add(stored: unknown, value: unknown): unknown {
    const accumulator = stored === undefined ? this.createAccumulator() : stored;
    this.scope.calling = 'add';
    return checkAccumulator('add', this.aggregate.add(accumulator, value));
  }

  merge(earlier: unknown, later: unknown): unknown {
    this.scope.calling = 'merge';
    return checkAccumulator('merge', this.aggregate.merge?.(earlier, later));
  }

  evaluate(stored: unknown): unknown {
    const accumulator = stored === undefined ? this.createAccumulator() : stored;
    this.scope.calling = 'getResult';
    const result = this.aggregate.getResult(accumulator);
    checkSynchronous('getResult', result);
    this.scope.collect(result);
    return stored;
  }
}

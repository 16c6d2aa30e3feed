import { checkFunction, checkSynchronous } from '../../../core/checks.js';
import { StatefulError } from '../../../core/errors.js';
import { checkAccumulator, checkAggregate } from '../../../state/aggregatingState.js';
import type { ValueFormat } from '../../../format/slot.js';
import type { Aggregate } from '../../../state/types.js';
import type { WindowStage } from '../windowOperator.js';
import type { Contents } from './contents.js';

/** A window keeps one value, which `reduce` folds each record into. */
export class ReducedContents implements Contents {
  readonly layout = 'reduce';
  readonly mergeable = true;

  constructor(
    private readonly stage: WindowStage,
    private readonly reduce: (stored: unknown, added: unknown) => unknown,
    readonly format: ValueFormat<unknown>,
  ) {
    checkFunction('reduce', reduce);
  }

  add(stored: unknown, value: unknown): unknown {
    if (stored !== undefined) return this.merge(stored, value);
    if (value !== undefined) return value;
    throw new StatefulError('BAD_VALUE', `reduce cannot start from undefined ${this.stage.forKey}. Use null instead.`);
  }

  merge(earlier: unknown, later: unknown): unknown {
    this.stage.calling = 'reduce';
    return checkAccumulator('reduce', this.reduce(earlier, later));
  }

  evaluate(stored: unknown): unknown {
    if (stored !== undefined) this.stage.collect(stored);
    return stored;
  }
}

/** A window keeps one accumulator. */
export class AggregatedContents implements Contents {
  readonly layout = 'aggregate';
  readonly mergeable: boolean;

  constructor(
    private readonly stage: WindowStage,
    private readonly aggregate: Aggregate<unknown, unknown, unknown>,
    readonly format: ValueFormat<unknown>,
  ) {
    checkAggregate(aggregate);
    this.mergeable = aggregate.merge !== undefined;
  }

  readonly createAccumulator = (): unknown => {
    this.stage.calling = 'createAccumulator';
    return checkAccumulator('createAccumulator', this.aggregate.createAccumulator());
  };

  add(stored: unknown, value: unknown): unknown {
    const accumulator = stored === undefined ? this.createAccumulator() : stored;
    this.stage.calling = 'add';
    return checkAccumulator('add', this.aggregate.add(accumulator, value));
  }

  merge(earlier: unknown, later: unknown): unknown {
    this.stage.calling = 'merge';
    return checkAccumulator('merge', this.aggregate.merge?.(earlier, later));
  }

  evaluate(stored: unknown): unknown {
    const accumulator = stored === undefined ? this.createAccumulator() : stored;
    this.stage.calling = 'getResult';
    const result = this.aggregate.getResult(accumulator);
    checkSynchronous('getResult', result);
    this.stage.collect(result);
    return stored;
  }
}

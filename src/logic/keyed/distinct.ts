import { checkOptionalFunctions, checkSynchronous } from '../../core/checks.js';
import { show, StatefulError } from '../../core/errors.js';
import type { StageSetup } from '../../runtime/host.js';
import { KeyedStage } from '../../state/keyedStage.js';
import { mapState } from '../../state/mapState.js';
import type { MapState, TtlOptions } from '../../state/types.js';

export interface DistinctOptions<T> {
  /** What to compare in place of the whole value. */
  readonly by?: (value: T) => unknown;
  /** How long a value is remembered. With `refreshOn: 'read-and-write'`, each repeat starts that time again. */
  readonly ttl?: number | TtlOptions;
}

/** Passes on the values that their key has not had before. */
export class DistinctStage<T> extends KeyedStage {
  private readonly seen: MapState<unknown, true>;

  constructor(setup: StageSetup, options: DistinctOptions<T>) {
    super(setup);
    checkOptionalFunctions(options, 'by');
    const { by, ttl } = options;
    this.seen = mapState<unknown, true>({ ttl }).bind('seen', this.space);
    this.addKeyedInput(
      (value: T, timestamp) => {
        const identity = by ? by(value) : value;
        if (by) checkSynchronous('by', identity);
        if (this.hasSeen(identity)) return;
        this.seen.put(identity, true);
        this.emit({ key: this.key, value }, timestamp);
      },
      { callback: 'by' },
    );
  }

  private hasSeen(identity: unknown): boolean {
    try {
      return this.seen.contains(identity);
    } catch (error) {
      if (!(error instanceof StatefulError && error.code === 'BAD_KEY')) throw error;
      throw new StatefulError(
        'BAD_KEY',
        `cannot compare ${show(identity)} ${this.forKey}; expected what a key can be made of, with no undefined, NaN ` +
          'or class instance. Set by to a function that returns an id.',
      );
    }
  }
}

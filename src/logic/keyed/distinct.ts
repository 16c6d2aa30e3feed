import type { HostContext } from '../../contract/context.js';
import type { HostedOperator } from '../../contract/operator.js';
import { checkOptionalFunctions, checkSynchronous } from '../../core/checks.js';
import { show, StatefulError } from '../../core/errors.js';
import { bindMap } from '../../state/mapState.js';
import type { TtlOptions } from '../../state/types.js';

export interface DistinctOptions<T> {
  /** What to compare in place of the whole value. */
  readonly by?: ((value: T) => unknown) | undefined;
  /** How long a value is remembered. With `refreshOn: 'read-and-write'`, each repeat starts that time again. */
  readonly ttl?: number | TtlOptions | undefined;
}

/** Passes on the values that their key has not had before. */
export function distinctOperator<T>(ctx: HostContext, options: DistinctOptions<T>): HostedOperator {
  checkOptionalFunctions(options, 'by');
  const { by, ttl } = options;
  const space = ctx.stateSpace('keyed');
  const seen = bindMap<unknown, true>('seen', { ttl }, space);

  function hasSeen(identity: unknown, timestamp: number): boolean {
    try {
      // The watermark follows the record, so on a sparse stream it has yet to expire what the record has outlived.
      seen.expireAt(identity, timestamp);
      return seen.contains(identity);
    } catch (error) {
      if (!(error instanceof StatefulError && error.code === 'BAD_KEY')) throw error;
      throw new StatefulError(
        'BAD_KEY',
        `cannot compare ${show(identity)} ${space.forKey}; expected what a key can be made of, with no undefined, NaN ` +
          'or class instance. Set by to a function that returns an id.',
      );
    }
  }

  function processKeyed(value: T, timestamp: number): void {
    const identity = by ? by(value) : value;
    if (by) checkSynchronous('by', identity);
    if (hasSeen(identity, timestamp)) return;
    seen.put(identity, true);
    ctx.output.emit({ key: space.key, value }, timestamp);
  }

  return { inputs: [{ callback: 'by', undo: 'nothing', processKeyed }] };
}

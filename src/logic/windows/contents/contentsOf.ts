import type { SideTarget } from '../../../contract/context.js';
import { sideSender } from '../../process/context.js';
import { checkFunction, checkSynchronous } from '../../../core/checks.js';
import { StatefulError } from '../../../core/errors.js';
import type { Collector } from '../../process/types.js';
import type { ValueFormat } from '../../../format/slot.js';
import type { Aggregate } from '../../../state/types.js';
import { WindowCallbackContext } from '../windowContext.js';
import type { WindowScope } from '../windowScope.js';
import type { Contents } from './contents.js';
import { AggregatedContents, ReducedContents } from './foldedContents.js';
import { EvictingContents, ValueContents, type WindowFunction } from './listedContents.js';

/** The options of `keyedWindow` that say what it computes, with their types erased. */
export interface FunctionOptions extends ValueFormat<unknown> {
  reduce?(stored: unknown, added: unknown): unknown;
  readonly aggregate?: Aggregate<unknown, unknown, unknown>;
  process?(values: unknown[], ctx: unknown, out: Collector<unknown>): unknown;
  readonly sideOutputs?: readonly SideTarget<never>[];
}

export function contentsOf(scope: WindowScope, options: FunctionOptions): Contents {
  const given = (['reduce', 'aggregate', 'process'] as const).filter((name) => options[name] !== undefined);
  if (given.length !== 1) {
    const got = given.length === 0 ? 'none' : given.join(' and ');
    throw new StatefulError('BAD_OPTION', `expected exactly one of reduce, aggregate and process, and got ${got}.`);
  }
  const { evictor } = scope;
  if (given[0] === 'process') {
    const apply = processing(scope, options);
    if (evictor === undefined) return new ValueContents(scope, apply, options);
    return new EvictingContents(scope, apply, options, evictor);
  }
  if (options.sideOutputs !== undefined) {
    throw new StatefulError('BAD_OPTION', `only process can send to sideOutputs. For late records, set lateData.`);
  }
  const folded =
    options.aggregate === undefined
      ? new ReducedContents(scope, Reflect.get(options, 'reduce') as (a: unknown, b: unknown) => unknown, options)
      : new AggregatedContents(scope, options.aggregate, options);
  // What an evictor removes cannot be taken out of an accumulator, so the values are kept and folded at each firing.
  return evictor === undefined ? folded : new EvictingContents(scope, folding(folded), options, evictor);
}

function folding(folded: Contents): WindowFunction {
  return (values) => folded.evaluate(values.reduce((stored, value) => folded.add(stored, value), undefined));
}

function processing(scope: WindowScope, options: FunctionOptions): WindowFunction {
  checkFunction('process', Reflect.get(options, 'process'));
  const context = new WindowCallbackContext(scope, sideSender(scope.ctx, options.sideOutputs));
  const out: Collector<unknown> = {
    collect(result) {
      scope.space.check('out');
      scope.collect(result);
    },
  };
  return (values) => {
    scope.calling = 'process';
    const result = options.process?.(values, context, out);
    checkSynchronous('process', result);
    if (result !== undefined) scope.collect(result);
  };
}

import type { HostContext } from '../../contract/context.js';
import type { HostedOperator } from '../../contract/operator.js';
import { checkFunction, checkSynchronous } from '../../core/checks.js';

/** One result for each record, with no state. */
export function mapOperator(ctx: HostContext, project: (value: never) => unknown): HostedOperator {
  checkFunction('its first argument', project);
  const { output } = ctx;
  const process = (value: never, timestamp: number): void => {
    const result = project(value);
    checkSynchronous('its first argument', result);
    output.emit(result, timestamp);
  };
  return { descriptor: { stateful: false }, inputs: [{ callback: 'its first argument', undo: 'nothing', process }] };
}

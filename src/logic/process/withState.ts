import type { HostContext } from '../../contract/context.js';
import type { HostedOperator } from '../../contract/operator.js';
import { checkFunction, checkSynchronous } from '../../core/checks.js';
import { bindStates, isDescriptor, type StateDescriptor, type StateDescriptors } from '../../state/descriptor.js';

/** One result for each record, from a function of the record and its key's state. */
export function withStateOperator(
  ctx: HostContext,
  state: StateDescriptor<unknown> | StateDescriptors,
  project: (value: never, state: never, key: never) => unknown,
): HostedOperator {
  checkFunction('its second argument', project);
  const { output } = ctx;
  const space = ctx.stateSpace('keyed');
  const handles = isDescriptor(state) ? bindStates(space, { state }).state : bindStates(space, state);
  const processKeyed = (value: never, timestamp: number): void => {
    const result = project(value, handles as never, space.key as never);
    checkSynchronous('the callback', result);
    output.emit(result, timestamp);
  };
  return { inputs: [{ callback: 'the callback', undo: 'state', processKeyed }] };
}

import { checkFunction, checkSynchronous } from '../../core/checks.js';
import type { StageSetup } from '../../runtime/host.js';
import { KeyedStage } from '../../state/keyedStage.js';
import { isDescriptor } from '../../state/stateSpace.js';
import type { StateDescriptor, StateDescriptors } from '../../state/types.js';

/** One result for each record, from a function of the record and its key's state. */
export class WithStateStage extends KeyedStage {
  constructor(
    setup: StageSetup,
    state: StateDescriptor<unknown> | StateDescriptors,
    project: (value: never, state: never, key: never) => unknown,
  ) {
    super(setup);
    checkFunction('its second argument', project);
    const { space, output } = this;
    const handles = isDescriptor(state) ? space.bind({ state }).state : space.bind(state);
    this.addKeyedInput(
      (value, timestamp) => {
        const result = project(value, handles as never, space.key as never);
        checkSynchronous('the callback', result);
        output.emit(result, timestamp);
      },
      { callback: 'the callback' },
    );
  }
}

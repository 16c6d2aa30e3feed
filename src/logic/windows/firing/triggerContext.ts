import { sideSender } from '../../process/context.js';
import type { Timers } from '../../../contract/services.js';
import type { TimeDomain } from '../../../format/slot.js';
import type { ValueState } from '../../../state/types.js';
import { END_OF_TIME, START_OF_TIME } from '../../../core/time.js';
import type { Pane, TriggerData } from '../pane.js';
import type { TriggerContext } from '../types.js';
import { WindowCallbackContext } from '../windowContext.js';
import type { WindowScope } from '../windowScope.js';

type TimerAction = (pane: Pane, domain: TimeDomain, time: number) => void;

export class TriggerCallbackContext extends WindowCallbackContext implements TriggerContext<unknown> {
  readonly state: ValueState<unknown>;
  readonly timers: Timers;

  constructor(scope: WindowScope, register: TimerAction, remove: TimerAction) {
    super(scope, sideSender(scope.ctx));
    const pane = (): Pane => {
      scope.space.check('ctx');
      return scope.window as Pane;
    };
    const data = (): TriggerData => pane().trigger as TriggerData;
    this.state = {
      value: () => data().state,
      update: (state) => void (data().state = state),
      clear: () => void (data().state = undefined),
    };
    this.timers = {
      registerEventTime: (time) => register(pane(), 'event', toMoment(time)),
      deleteEventTime: (time) => remove(pane(), 'event', toMoment(time)),
      registerProcessingTime: (time) => register(pane(), 'processing', toMoment(time)),
      deleteProcessingTime: (time) => remove(pane(), 'processing', toMoment(time)),
    };
  }
}

/** What is not a time becomes NaN, which the timer service refuses. */
function toMoment(time: unknown): number {
  return typeof time === 'number' ? Math.min(Math.max(Math.ceil(time), START_OF_TIME), END_OF_TIME) + 0 : NaN;
}

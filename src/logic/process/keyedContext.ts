import type { TimeDomain } from '../../format/slot.js';
import type { StateDescriptors, StateHandles } from '../../state/types.js';
import type { TimerStage } from '../../runtime/timerService.js';
import { Context, type SideSender } from './context.js';
import type { KeyedContext, Timers } from './types.js';

export class KeyedCallbackContext extends Context implements KeyedContext<unknown, StateDescriptors> {
  readonly #stage: TimerStage;
  readonly timers: Timers;

  constructor(
    stage: TimerStage,
    sendAside: SideSender,
    readonly state: StateHandles<StateDescriptors>,
  ) {
    super(stage.space, sendAside);
    this.#stage = stage;
    const checked = (): TimerStage => {
      stage.space.check('ctx.timers');
      return stage;
    };
    this.timers = {
      registerEventTime: (time) => checked().registerEventTime(time),
      deleteEventTime: (time) => checked().deleteEventTime(time),
      registerProcessingTime: (time) => checked().registerProcessingTime(time),
      deleteProcessingTime: (time) => checked().deleteProcessingTime(time),
    };
  }

  get key(): unknown {
    this.#stage.space.check('ctx');
    return this.#stage.key;
  }

  override get timestamp(): number | undefined {
    const { timerTime } = this.#stage;
    return super.timestamp ?? (Number.isNaN(timerTime) ? undefined : timerTime);
  }

  get timeDomain(): TimeDomain | undefined {
    this.#stage.space.check('ctx');
    return Number.isNaN(this.#stage.timerTime) ? undefined : this.#stage.timerDomain;
  }
}

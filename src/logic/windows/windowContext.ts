import { Context, type SideSender } from '../process/context.js';
import type { WindowContext } from './types.js';
import type { WindowStage } from './windowOperator.js';

export class WindowCallbackContext extends Context implements WindowContext<unknown> {
  readonly #stage: WindowStage;

  constructor(stage: WindowStage, sendAside: SideSender) {
    super(stage.space, sendAside);
    this.#stage = stage;
  }

  get key(): unknown {
    return this.#checked().key;
  }

  get start(): number {
    return this.#checked().window.start;
  }

  get end(): number {
    return this.#checked().window.end;
  }

  #checked(): WindowStage {
    this.#stage.space.check('ctx');
    return this.#stage;
  }
}

import { CallbackContext, type SideSender } from '../process/context.js';
import type { WindowContext } from './types.js';
import type { WindowScope } from './windowScope.js';

export class WindowCallbackContext extends CallbackContext implements WindowContext<unknown> {
  readonly #scope: WindowScope;

  constructor(scope: WindowScope, sendAside: SideSender) {
    super(scope.ctx, scope.space, sendAside);
    this.#scope = scope;
  }

  get key(): unknown {
    return this.#checked().space.key;
  }

  get start(): number {
    return this.#checked().window.start;
  }

  get end(): number {
    return this.#checked().window.end;
  }

  #checked(): WindowScope {
    this.#scope.space.check('ctx');
    return this.#scope;
  }
}

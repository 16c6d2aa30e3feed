import { checkChoice, checkOptionalFunctions, checkSynchronous } from '../../core/checks.js';
import { ownSideOutputs } from '../../runtime/sideOutputs.js';
import type { StageSetup } from '../../runtime/host.js';
import type { StateDescriptors } from '../../state/types.js';
import { TimerStage } from '../../runtime/timerService.js';
import { callbackOf, callHook, type ElementCallback } from './callbacks.js';
import { collector, type SideSender } from './context.js';
import { KeyedCallbackContext } from './keyedContext.js';
import type { KeyedCallbackOptions } from './types.js';

/** The options with their types erased, which is all that the engine needs. */
export interface AnyKeyedOptions extends Omit<KeyedCallbackOptions<unknown, unknown, StateDescriptors>, 'onTimer'> {
  readonly onTimer?: unknown;
}

/** Runs users' callbacks with keyed state and timers. It has one input for each name in `callbacks`. */
export class KeyedProcessStage extends TimerStage {
  override usesEventTime = true;
  protected readonly sendAside: SideSender;
  protected readonly context: KeyedCallbackContext;
  protected readonly out = collector(this.space);
  private readonly onTimerCallback: ElementCallback | undefined;

  constructor(
    setup: StageSetup,
    private readonly options: AnyKeyedOptions,
    callbacks: readonly string[],
  ) {
    super(setup);
    const { pendingTimers = 'drop' } = options;
    checkChoice('pendingTimers', pendingTimers, ['drop', 'fire', 'wait']);
    checkOptionalFunctions(options, 'open', 'close');
    this.pendingTimers = pendingTimers;
    this.sendAside = ownSideOutputs(this, options.sideOutputs);
    this.context = new KeyedCallbackContext(this, this.sendAside, this.space.bind(options.state));
    this.onTimerCallback = options.onTimer === undefined ? undefined : callbackOf(options, 'onTimer');

    const { context, out } = this;
    for (const name of callbacks) {
      const callback = callbackOf(options, name);
      this.addKeyedInput((value) => checkSynchronous(name, callback(value, context, out)), { callback: name });
    }
  }

  protected override onTimer(time: number): void {
    checkSynchronous('onTimer', this.onTimerCallback?.(time, this.context, this.out));
  }

  protected override onOpen(): void {
    callHook(this, 'open', () => this.options.open?.());
  }

  protected override onClose(): void {
    callHook(this, 'close', () => this.options.close?.());
  }
}

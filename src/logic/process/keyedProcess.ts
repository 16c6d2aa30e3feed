import type { HostContext } from '../../contract/context.js';
import type { HostedOperator } from '../../contract/operator.js';
import type { TimerAccess } from '../../contract/services.js';
import { checkChoice, checkOptionalFunctions, checkSynchronous } from '../../core/checks.js';
import { bindStates, type StateDescriptors } from '../../state/descriptor.js';
import { callbackOf, callHook, guardTimer } from './callbacks.js';
import { collector, KeyedCallbackContext, sideSender, type SideSender } from './context.js';
import type { KeyedCallbackOptions } from './types.js';

/** The options with their types erased, which is all that the engine needs. */
export interface AnyKeyedOptions extends Omit<KeyedCallbackOptions<unknown, unknown, StateDescriptors>, 'onTimer'> {
  readonly onTimer?: unknown;
}

/** Runs users' callbacks with keyed state and timers. It has one input for each name in `callbacks`. */
export function keyedProcessOperator(
  ctx: HostContext,
  timers: TimerAccess,
  options: AnyKeyedOptions,
  callbacks: readonly string[],
): HostedOperator & { readonly context: KeyedCallbackContext; readonly sendAside: SideSender } {
  const { pendingTimers = 'drop' } = options;
  checkChoice('pendingTimers', pendingTimers, ['drop', 'fire', 'wait']);
  checkOptionalFunctions(options, 'open', 'close');
  const space = ctx.stateSpace('keyed');
  const sendAside = sideSender(ctx, options.sideOutputs);
  const context = new KeyedCallbackContext(ctx, timers, sendAside, bindStates(space, options.state));
  const out = collector(ctx, space);
  const onTimer = options.onTimer === undefined ? undefined : callbackOf(options, 'onTimer');
  return {
    context,
    sendAside,
    descriptor: { eventTime: 'reads' },
    pendingTimers,
    inputs: callbacks.map((name) => {
      const callback = callbackOf(options, name);
      const processKeyed = (value: unknown): void => checkSynchronous(name, callback(value, context, out));
      return { callback: name, undo: 'all', processKeyed };
    }),
    onTimer: guardTimer(ctx, (time) => checkSynchronous('onTimer', onTimer?.(time, context, out))),
    open: () => callHook(ctx, 'open', () => options.open?.()),
    close: () => callHook(ctx, 'close', () => options.close?.()),
  };
}

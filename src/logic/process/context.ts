import type { HostContext, SideTarget } from '../../contract/context.js';
import type { TimerAccess, Timers } from '../../contract/services.js';
import { checkOption } from '../../core/checks.js';
import { StatefulError } from '../../core/errors.js';
import { hasTimestamp } from '../../core/time.js';
import type { TimeDomain } from '../../format/slot.js';
import type { StateDescriptors, StateHandles } from '../../state/descriptor.js';
import type { StateSpace } from '../../state/stateSpace.js';
import type { Collector, KeyedContext, ProcessContext } from './types.js';

export type SideSender = (target: SideTarget<never>, value: unknown, timestamp: number) => void;

/** Takes the `sideOutputs` option, and returns what `ctx.output` calls. */
export function sideSender(ctx: HostContext, targets: readonly SideTarget<never>[] = []): SideSender {
  checkOption(Array.isArray(targets), 'sideOutputs', targets, 'an array');
  const senders = new Map(targets.map((target) => [target, ctx.sideOutput('an item of sideOutputs', target)]));
  return (target, value, timestamp) => {
    const send = senders.get(target);
    if (send) send(value as never, timestamp);
    else
      throw new StatefulError(
        'UNDECLARED_SIDE_OUTPUT',
        'ctx.output got an unknown side output. List it in sideOutputs.',
      );
  };
}

export function collector(ctx: HostContext, space: StateSpace): Collector<unknown> {
  const { output } = ctx;
  return {
    collect(result) {
      space.check('out');
      output.emit(result, ctx.timestamp);
    },
  };
}

/**
 * What users' callbacks get as `ctx`. One object serves them all, and works only while `space` is active. Its functions
 * are own properties, so that callbacks can destructure it.
 */
export class CallbackContext implements ProcessContext {
  readonly #ctx: HostContext;
  readonly #space: StateSpace;
  readonly output: ProcessContext['output'];

  constructor(ctx: HostContext, space: StateSpace, sendAside: SideSender) {
    this.#ctx = ctx;
    this.#space = space;
    this.output = (side, value) => sendAside(side, value, this.timestamp ?? ctx.timestamp);
  }

  get timestamp(): number | undefined {
    this.#space.check('ctx');
    const { timestamp } = this.#ctx;
    return hasTimestamp(timestamp) ? timestamp : undefined;
  }

  get watermark(): number {
    this.#space.check('ctx');
    return this.#ctx.watermark;
  }

  get now(): number {
    this.#space.check('ctx');
    return this.#space.now();
  }
}

export class KeyedCallbackContext extends CallbackContext implements KeyedContext<unknown, StateDescriptors> {
  readonly #space: StateSpace;
  readonly #timers: TimerAccess;
  readonly timers: Timers;

  constructor(
    ctx: HostContext,
    timers: TimerAccess,
    sendAside: SideSender,
    readonly state: StateHandles<StateDescriptors>,
  ) {
    super(ctx, ctx.stateSpace('keyed'), sendAside);
    this.#space = ctx.stateSpace('keyed');
    this.#timers = timers;
    this.timers = timers.checked;
  }

  get key(): unknown {
    this.#space.check('ctx');
    return this.#space.key;
  }

  override get timestamp(): number | undefined {
    const { timerTime } = this.#timers;
    return super.timestamp ?? (Number.isNaN(timerTime) ? undefined : timerTime);
  }

  get timeDomain(): TimeDomain | undefined {
    this.#space.check('ctx');
    return Number.isNaN(this.#timers.timerTime) ? undefined : this.#timers.timerDomain;
  }
}

import type { HostContext } from '../../contract/context.js';
import type { HostedOperator } from '../../contract/operator.js';
import type { TimerAccess } from '../../contract/services.js';
import { checkChoice, checkDuration, checkOption } from '../../core/checks.js';
import { formatOfEntries } from '../../state/storedValues.js';
import type { ValueFormat } from '../../format/slot.js';
import { bindValue } from '../../state/valueState.js';

export interface ThrottleOptions<T> extends ValueFormat<T> {
  /** Whether the value that starts a period is emitted at once. Default `true`. */
  readonly leading?: boolean | undefined;
  /** Whether the latest value that was held back is emitted when the period ends. Default `false`. */
  readonly trailing?: boolean | undefined;
}

/** Lets each key emit at most once in `duration`. */
export function throttleOperator(
  ctx: HostContext,
  timers: TimerAccess,
  duration: number,
  options: ThrottleOptions<unknown>,
): HostedOperator {
  const { leading = true, trailing = false } = options;
  checkDuration('its duration', duration, 'zero or more');
  checkChoice('leading', leading, [true, false]);
  checkChoice('trailing', trailing, [true, false]);
  checkOption(leading || trailing, 'trailing', trailing, 'true, since leading is false');
  const space = ctx.stateSpace('keyed');
  const throttled = bindValue<true>('throttled', 'value', {}, space);
  const latest = bindValue<{ readonly value: unknown }>('latest', 'value', formatOfEntries(options), space);

  function startPeriod(): void {
    throttled.update(true);
    timers.registerProcessingTime(space.now() + duration);
  }

  function processKeyed(value: unknown, timestamp: number): void {
    space.observers.shapes?.noteRecord(value);
    const first = !throttled.value();
    if (first) startPeriod();
    if (first && leading) ctx.output.emit({ key: space.key, value }, timestamp);
    else if (trailing) latest.update({ value });
  }

  function onTimer(): void {
    const held = latest.value();
    latest.clear();
    // Without a new period, a leading value could follow this one at once.
    if (held && leading) startPeriod();
    else throttled.clear();
    if (held) ctx.output.emit({ key: space.key, value: held.value }, ctx.timestamp);
  }

  return { inputs: [{ undo: 'nothing', processKeyed }], onTimer, pendingTimers: 'fire', mayLoop: () => false };
}

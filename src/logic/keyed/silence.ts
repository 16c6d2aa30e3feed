import type { HostContext } from '../../contract/context.js';
import type { HostedOperator, PendingTimers } from '../../contract/operator.js';
import type { TimerAccess } from '../../contract/services.js';
import { checkChoice, checkDuration } from '../../core/checks.js';
import { formatOfEntries } from '../../state/storedValues.js';
import type { ValueFormat } from '../../format/slot.js';
import { bindValue } from '../../state/valueState.js';
import { END_OF_TIME } from '../../core/time.js';

interface Latest {
  readonly value: unknown;
  readonly due: number;
}

/**
 * Emits a key's latest value once the key has been silent for `duration`. A key has one timer exactly while it has a
 * value. Further values only move `due`, and the timer catches up when it fires, so a busy key costs no timer work.
 */
export function silenceOperator(
  ctx: HostContext,
  timers: TimerAccess,
  duration: number,
  format: ValueFormat<unknown>,
  atEnd: PendingTimers,
): HostedOperator {
  checkDuration('its duration', duration, 'zero or more');
  checkChoice('pendingTimers', atEnd, ['drop', 'fire', 'wait']);
  const space = ctx.stateSpace('keyed');
  const latest = bindValue('latest', 'value', formatOfEntries<Latest>(format), space);

  function processKeyed(value: unknown): void {
    space.observers.shapes?.noteRecord(value);
    const due = space.now() + duration;
    const previous = latest.value();
    // `due` moves back only if the clock does, or after a restore with a shorter duration.
    if (previous && due < previous.due) timers.processingTimers.clear();
    if (!previous || due < previous.due) timers.registerProcessingTime(due);
    latest.update({ value, due });
  }

  function onTimer(time: number): void {
    const { value, due } = latest.value() as Latest;
    const dropping = timers.flushing && atEnd === 'drop';
    if (due > time && time < END_OF_TIME && !dropping) {
      timers.registerProcessingTime(due);
      return;
    }
    latest.clear();
    if (!dropping) ctx.output.emit({ key: space.key, value }, ctx.timestamp);
  }

  // Timers that are dropped must still fire, to take their values with them.
  const pendingTimers = atEnd === 'wait' ? 'wait' : 'fire';
  return { inputs: [{ undo: 'nothing', processKeyed }], onTimer, pendingTimers, mayLoop: () => false };
}

import { checkChoice, checkDuration } from '../../core/checks.js';
import type { StageSetup } from '../../runtime/host.js';
import { formatOfEntries } from '../../state/storedValues.js';
import type { ValueFormat } from '../../format/slot.js';
import type { ValueState } from '../../state/types.js';
import { bindValue } from '../../state/valueState.js';
import { END_OF_TIME } from '../../core/clock.js';
import { TimerStage, type PendingTimers } from '../../runtime/timerService.js';

interface Latest {
  readonly value: unknown;
  readonly due: number;
}

/**
 * Emits a key's latest value once the key has been silent for `duration`. A key has one timer exactly while it has a
 * value. Further values only move `due`, and the timer catches up when it fires, so a busy key costs no timer work.
 */
export class SilenceStage extends TimerStage {
  protected override loopGuard = undefined;
  private readonly latest: ValueState<Latest>;
  private dropping = false;

  constructor(
    setup: StageSetup,
    duration: number,
    format: ValueFormat<unknown>,
    private readonly atEnd: PendingTimers,
  ) {
    super(setup);
    checkDuration('its duration', duration, 'zero or more');
    checkChoice('pendingTimers', atEnd, ['drop', 'fire', 'wait']);
    // Timers that are dropped must still fire, to take their values with them.
    this.pendingTimers = atEnd === 'wait' ? 'wait' : 'fire';
    this.latest = bindValue('latest', 'value', formatOfEntries<Latest>(format), this.space);
    this.addKeyedInput((value: unknown) => {
      const due = this.space.now() + duration;
      const previous = this.latest.value();
      // `due` moves back only if the clock does, or after a restore with a shorter duration.
      if (previous && due < previous.due) this.processingTimers.clear();
      if (!previous || due < previous.due) this.registerProcessingTime(due);
      this.latest.update({ value, due });
    });
  }

  protected override onTimer(time: number): void {
    const { value, due } = this.latest.value() as Latest;
    if (due > time && time < END_OF_TIME && !this.dropping) {
      this.registerProcessingTime(due);
      return;
    }
    this.latest.clear();
    if (!this.dropping) this.emit({ key: this.key, value }, this.timestamp);
  }

  protected override onEnd(drain: boolean): void {
    this.dropping = this.atEnd === 'drop';
    super.onEnd(drain);
  }
}

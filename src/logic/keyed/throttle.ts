import { checkChoice, checkDuration, checkOption } from '../../core/checks.js';
import type { StageSetup } from '../../runtime/host.js';
import { formatOfEntries } from '../../state/storedValues.js';
import type { ValueFormat } from '../../format/slot.js';
import type { ValueState } from '../../state/types.js';
import { bindValue } from '../../state/valueState.js';
import { TimerStage, type PendingTimers } from '../../runtime/timerService.js';

export interface ThrottleOptions<T> extends ValueFormat<T> {
  /** Whether the value that starts a period is emitted at once. Default `true`. */
  readonly leading?: boolean;
  /** Whether the latest value that was held back is emitted when the period ends. Default `false`. */
  readonly trailing?: boolean;
}

/** Lets each key emit at most once in `duration`. */
export class ThrottleStage extends TimerStage {
  protected override pendingTimers: PendingTimers = 'fire';
  protected override loopGuard = undefined;
  private readonly leading: boolean;
  private readonly throttled: ValueState<true>;
  private readonly latest: ValueState<{ readonly value: unknown }>;

  constructor(
    setup: StageSetup,
    private readonly duration: number,
    options: ThrottleOptions<unknown>,
  ) {
    super(setup);
    const { leading = true, trailing = false } = options;
    checkDuration('its duration', duration, 'zero or more');
    checkChoice('leading', leading, [true, false]);
    checkChoice('trailing', trailing, [true, false]);
    checkOption(leading || trailing, 'trailing', trailing, 'true, since leading is false');
    this.leading = leading;
    this.throttled = bindValue<true>('throttled', 'value', {}, this.space);
    this.latest = bindValue('latest', 'value', formatOfEntries(options), this.space);
    this.addKeyedInput((value: unknown, timestamp) => {
      const first = !this.throttled.value();
      if (first) this.startPeriod();
      if (first && leading) this.emit({ key: this.key, value }, timestamp);
      else if (trailing) this.latest.update({ value });
    });
  }

  private startPeriod(): void {
    this.throttled.update(true);
    this.registerProcessingTime(this.space.now() + this.duration);
  }

  protected override onTimer(): void {
    const latest = this.latest.value();
    this.latest.clear();
    // Without a new period, a leading value could follow this one at once.
    if (latest && this.leading) this.startPeriod();
    else this.throttled.clear();
    if (latest) this.emit({ key: this.key, value: latest.value }, this.timestamp);
  }
}

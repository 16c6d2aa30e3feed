import type { Stage } from '../../runtime/host.js';
import { Alarm } from '../../core/alarm.js';

/** An alarm on a clock that stands still while the stage is paused, because a stream that we hold up is not silent. */
export class SilenceWatch {
  private readonly alarm: Alarm;
  private pausedAt = NaN;
  private pausedFor = 0;
  private due = Infinity;

  constructor(
    private readonly stage: Stage,
    ring: (now: number) => void,
  ) {
    const wake = (clockTime: number): void => {
      if (stage.paused) return;
      const now = clockTime - this.pausedFor;
      const { due } = this;
      this.due = Infinity;
      if (now < due) this.setNoLaterThan(due);
      else ring(now);
    };
    this.alarm = new Alarm(stage.clock, (clockTime) => stage.run(() => wake(clockTime)), true);
  }

  now(): number {
    return (Number.isNaN(this.pausedAt) ? this.stage.clock.now() : this.pausedAt) - this.pausedFor;
  }

  setNoLaterThan(time: number): void {
    if (time >= this.due || this.stage.halted) return;
    this.due = time;
    this.alarm.setNoLaterThan(time + this.pausedFor);
  }

  setPaused(paused: boolean): void {
    const clockTime = this.stage.clock.now();
    if (!paused) {
      this.pausedFor += clockTime - this.pausedAt;
      this.alarm.setNoLaterThan(this.due + this.pausedFor);
    }
    this.pausedAt = paused ? clockTime : NaN;
  }

  stop(): void {
    this.alarm.clear();
  }
}

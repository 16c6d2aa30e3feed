import type { HostContext } from '../../contract/context.js';
import type { Cancel } from '../../core/clock.js';

/** An alarm on a monotonic clock that stands still during a pause, because a stream that we hold up is not silent. */
export class SilenceWatch {
  private pausedAt: number | undefined;
  private pausedFor = 0;
  private due = Infinity;
  private cancel: Cancel | undefined;

  constructor(
    private readonly ctx: HostContext,
    private readonly ring: (now: number) => void,
  ) {}

  now(): number {
    return Math.floor(this.pausedAt ?? this.ctx.clock.monotonicNow()) - this.pausedFor;
  }

  setNoLaterThan(time: number): void {
    if (time >= this.due || this.ctx.halted) return;
    this.due = time;
    this.arm();
  }

  setPaused(paused: boolean): void {
    const { pausedAt } = this;
    if (paused === (pausedAt !== undefined)) return;
    const now = Math.floor(this.ctx.clock.monotonicNow());
    this.pausedFor += now - (pausedAt ?? now);
    this.pausedAt = paused ? now : undefined;
    if (!paused && !this.cancel && this.due < Infinity) this.arm();
  }

  stop(): void {
    this.cancel?.();
    this.cancel = undefined;
  }

  private arm(): void {
    const { ctx, due, pausedFor } = this;
    const wake = (): void => {
      this.stop();
      if (this.pausedAt !== undefined) return;
      if (this.pausedFor !== pausedFor && this.now() < this.due) this.arm();
      else {
        this.due = Infinity;
        this.ring(Math.max(this.now(), due));
      }
    };
    this.stop();
    this.cancel = ctx.clock.after(Math.max(0, due - this.now()), () => ctx.run(wake), true);
  }
}

import { StatefulError } from '../core/errors.js';
import { BigMap } from '../core/bigMap.js';
import type { TimeDomain } from '../format/slot.js';
import type { TimerStage } from './timerService.js';

const MAX_ROUNDS = 10_000;

/** Catches a timer that keeps setting another which is due at once. It counts generations, not timers. */
export class LoopGuard {
  private readonly rounds = new BigMap<string, number>();
  private watching = 0;
  private round = 0;

  firing(stage: TimerStage): void {
    this.round = 0;
    if (this.watching === 0) return;
    const id = idOf(stage, stage.timerDomain, stage.timerTime);
    this.round = this.rounds.get(id) ?? 0;
    if (this.rounds.delete(id)) this.watching--;
  }

  /** The timer that is firing has set one that will fire in the same pass. */
  registered(stage: TimerStage, domain: TimeDomain, time: number): void {
    if (this.round >= MAX_ROUNDS) {
      const [when, fix] =
        stage.watermark === Infinity
          ? ['at the end of input', 'Set no new timer when ctx.watermark === Infinity.']
          : ['for a time already passed', 'Set it for a later time than the one that is firing.'];
      const message = `a timer ${stage.forKey} has set itself again ${when}, 10,000 times over. ${fix}`;
      throw new StatefulError('TIMER_LOOP', message);
    }
    this.rounds.set(idOf(stage, domain, time), this.round + 1);
    this.watching = this.rounds.size;
  }
}

function idOf({ space }: TimerStage, domain: TimeDomain, time: number): string {
  const { key } = space.store;
  return `${domain} ${time} ${typeof key} ${key}`;
}

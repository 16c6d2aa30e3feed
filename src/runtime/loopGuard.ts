import { BigMap } from '../core/bigMap.js';
import { StatefulError } from '../core/errors.js';
import type { TimeDomain } from '../format/slot.js';
import type { StateSpace } from '../state/stateSpace.js';

const MAX_ROUNDS = 10_000;

/** Catches a timer that keeps setting another which is due at once. It counts generations, not timers. */
export class LoopGuard {
  private readonly rounds = new BigMap<string, number>();
  private watching = 0;
  private round = 0;

  constructor(private readonly space: StateSpace) {}

  firing(time: number, domain: TimeDomain): void {
    this.round = 0;
    if (this.watching === 0) return;
    const id = this.idOf(time, domain);
    this.round = this.rounds.get(id) ?? 0;
    if (this.rounds.delete(id)) this.watching--;
  }

  /** The timer that is firing has set one that will fire in the same pass. */
  registered(time: number, domain: TimeDomain, draining: boolean): void {
    if (this.round >= MAX_ROUNDS) {
      const [when, fix] = draining
        ? ['at the end of input', 'Set no new timer when ctx.watermark === Infinity.']
        : ['for a time already passed', 'Set it for a later time than the one that is firing.'];
      const message = `a timer ${this.space.forKey} has set itself again ${when}, 10,000 times over. ${fix}`;
      throw new StatefulError('TIMER_LOOP', message);
    }
    this.rounds.set(this.idOf(time, domain), this.round + 1);
    this.watching = this.rounds.size;
  }

  private idOf(time: number, domain: TimeDomain): string {
    const { key } = this.space.store;
    return `${domain} ${time} ${typeof key} ${key}`;
  }
}

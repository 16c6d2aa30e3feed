import type { Stage } from '../runtime/host.js';
import { Queue } from '../core/queue.js';
import type { Clock } from '../core/clock.js';
import { isFinishing } from './drain.js';

/**
 * Streams that were cut short go on holding time back until the others have had the chance to end too, as they do under
 * one `takeUntil(destroy$)`. Otherwise time would leap to the fastest, and make the slowest late in the job's next run.
 */
export class Departures {
  private readonly waiting = new Queue<() => void>();

  constructor(
    private readonly stages: readonly Stage[],
    private readonly clock: Clock,
  ) {}

  add(letTimeGo: () => void): void {
    this.waiting.push(letTimeGo);
    this.review();
  }

  /** Call it whenever a stage has closed. */
  review(): void {
    if (this.waiting.length === 0) return;
    this.clock.nextTurn(() => {
      while (this.waiting.length > 0 && !this.stages.some(isFinishing)) this.waiting.shift()?.();
    });
  }
}

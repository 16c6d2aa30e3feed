import { Queue } from '../core/queue.js';
import type { Clock } from '../core/clock.js';
import type { OperatorHost } from '../runtime/host.js';
import { isFinishing } from './drain.js';
import type { JobMailbox } from './jobMailbox.js';

/**
 * Streams that were cut short go on holding time back until the others have had the chance to end too, as they do under
 * one `takeUntil(destroy$)`. Otherwise time would leap to the fastest, and make the slowest late in the job's next run.
 */
export class DeferredWatermarkRelease {
  private readonly waiting = new Queue<() => void>();

  constructor(
    private readonly hosts: readonly OperatorHost[],
    private readonly mailbox: JobMailbox,
    private readonly clock: Clock,
  ) {}

  add(release: () => void): void {
    this.waiting.push(release);
    this.review();
  }

  /** Call it whenever an operator has closed. */
  review(): void {
    if (this.waiting.length > 0) this.clock.nextTurn(() => this.releaseNext());
  }

  private releaseNext(): void {
    this.mailbox.whenSettled(() => {
      if (this.waiting.length === 0 || this.hosts.some(isFinishing)) return;
      this.waiting.shift()?.();
      this.releaseNext();
    });
  }
}

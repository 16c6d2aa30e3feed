import { Queue } from '../../core/queue.js';
import { Pending, start, type Task } from '../../core/task.js';

/** Runs tasks one after another. Once one has failed, all later ones fail with its error and do not run. */
export class SerialQueue {
  failure: { readonly error: unknown } | undefined;
  private readonly waiting = new Queue<() => void>();
  private running = false;
  private draining = false;

  /** `onProgress` is called after each task. */
  constructor(private readonly onProgress: () => void) {}

  /** The tasks that have not ended, the running one included. */
  get length(): number {
    return this.waiting.length + Number(this.running);
  }

  add<T>(task: () => Task<T>): Pending<T> {
    const result = new Pending<T>();
    this.waiting.push(() => {
      if (this.failure) {
        result.reject(this.failure.error);
        return;
      }
      this.running = true;
      const outcome = start(task());
      outcome.listen(
        () => undefined,
        (error) => (this.failure ??= { error }),
      );
      outcome.finally(() => {
        this.running = false;
        this.onProgress();
        result.follow(outcome);
        this.drain();
      });
    });
    this.drain();
    return result;
  }

  /** Drops the tasks that have not begun, and settles when the running one has ended. */
  abandon(error: unknown): Pending {
    const idle = new Pending();
    this.failure ??= { error };
    this.waiting.push(() => idle.resolve());
    this.drain();
    return idle;
  }

  private drain(): void {
    if (this.draining) return;
    this.draining = true;
    while (!this.running && this.waiting.length > 0) this.waiting.shift()?.();
    this.draining = false;
  }
}

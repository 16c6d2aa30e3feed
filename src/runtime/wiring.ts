import { Queue } from '../core/queue.js';
import type { HostJob } from './hostJob.js';

/**
 * The subscribing of a pipeline, from the outermost of our operators. Nothing may flow until all is linked: otherwise
 * the first of two synchronous inputs would make all of the second late.
 */
export class Wiring {
  active = true;
  /** Whether a fork has held its records back until all is linked. */
  hasWaitingFork = false;
  private readonly forks = new Queue<() => void>();
  private readonly subscriptions = new Queue<() => void>();
  private readonly starts = new Queue<() => void>();

  constructor(
    /** The end of RxJS's chain of subscribers, which the branches of a `merge` have in common. */
    readonly lastSubscriber: object,
    /** The job that its results go to, if it was subscribed to later than that, as inside `mergeMap`. */
    readonly enclosingJob: HostJob | undefined,
  ) {}

  /** Calls `subscribe`, and then does all that was put off meanwhile. */
  run(subscribe: () => void): void {
    try {
      subscribe();
      for (let next; (next = this.forks.shift() ?? this.subscriptions.shift() ?? this.starts.shift());) next();
    } finally {
      this.active = false;
    }
  }

  /** Whether a subscription that was put off has yet to be made. */
  get incomplete(): boolean {
    return this.forks.length + this.subscriptions.length > 0;
  }

  /** Puts off the subscription of a fork until its branches are there. It comes first, as it may link event time. */
  forkLater(subscribe: () => void): void {
    this.forks.push(subscribe);
  }

  /** Puts off a subscription that may set a synchronous stock source going. */
  subscribeLater(subscribe: () => void): void {
    this.subscriptions.push(subscribe);
  }

  /** Runs `start` once every subscription is made, the put-off ones too. */
  whenWired(start: () => void): void {
    this.starts.push(start);
  }
}

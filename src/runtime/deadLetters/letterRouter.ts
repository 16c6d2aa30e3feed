import { NO_TIMESTAMP } from '../../core/time.js';
import type { OperatorHost } from '../host.js';
import { FailureHandler, type LetterBox } from './failureHandler.js';
import type { DeadLetter } from './letter.js';
import { LetterSubscription, type Senders } from './letterSubscription.js';

/** The engine's side of a dead-letter output: it joins any number of operators to any number of subscribers. */
export class LetterRouter implements LetterBox {
  private readonly senders: Senders = { live: new Set(), pipelines: new WeakSet() };
  private readonly subscriptions = new Set<LetterSubscription>();

  constructor(readonly maxInARow: number) {}

  handlerFor(host: OperatorHost): FailureHandler {
    const { live, pipelines } = this.senders;
    live.add(host);
    host.whenClosed(() => live.delete(host));
    // Only then is it known whether the host is that of a job.
    host.wiring.whenWired(() => {
      if (host.job) return;
      pipelines.add(host.wiring.lastSubscriber);
      for (const subscription of this.subscriptions) subscription.senderAdded(host);
    });
    return new FailureHandler(host, this);
  }

  subscribe(host: OperatorHost): LetterSubscription {
    const subscription = new LetterSubscription(host, this.senders);
    this.subscriptions.add(subscription);
    host.whenClosed(() => this.subscriptions.delete(subscription));
    return subscription;
  }

  post(from: OperatorHost, letter: DeadLetter): boolean {
    const listening = [...this.subscriptions].filter(({ host }) => !host.halted && !this.isRivalOf(host, from));
    for (const { host } of listening) host.mailbox.run(() => host.output.emit(letter, NO_TIMESTAMP), 1);
    return listening.length > 0;
  }

  holdsUp(sender: OperatorHost): boolean {
    return [...this.subscriptions].some(({ host, peers }) => host.paused && peers.has(sender));
  }

  /** Where several jobs share an output, as Kafka's partitions do, each must write its own letters alone. */
  private isRivalOf({ job }: OperatorHost, sender: OperatorHost): boolean {
    const sendingJob = sender.job ?? sender.wiring.enclosingJob;
    if (!job || !sendingJob || job === sendingJob) return false;
    return [...this.senders.live].some((other) => other.job === job);
  }
}

import type { HostedOperator } from '../../contract/operator.js';
import { NO_TIMESTAMP } from '../../core/time.js';
import type { Ending } from '../channel.js';
import { downstreamOf } from '../graph.js';
import type { OperatorHost } from '../host.js';
import { FailureHandler, type LetterBox } from './failureHandler.js';
import type { DeadLetter } from './letter.js';

/** The hosts of all subscriptions to dead letters. */
const letterSources = /* @__PURE__ */ new WeakSet<OperatorHost>();

/**
 * The engine's side of a dead-letter output: it joins any number of operators to any number of subscribers. Each
 * subscription is a source with no event time, so a job treats its letters like any other results.
 */
export class LetterRouter implements LetterBox {
  private readonly senders = new Set<OperatorHost>();
  /** For each subscription, the operators of its own pipeline whose end it waits for. */
  private readonly subscribers = new Map<OperatorHost, Set<OperatorHost>>();

  constructor(readonly maxInARow: number) {}

  handlerFor(host: OperatorHost): FailureHandler {
    this.senders.add(host);
    host.whenClosed(() => this.senders.delete(host));
    return new FailureHandler(host, this);
  }

  post(from: OperatorHost, letter: DeadLetter): boolean {
    const listening = [...this.subscribers.keys()].filter((host) => !host.halted && !this.isRivalOf(host, from));
    for (const host of listening) host.mailbox.run(() => host.output.emit(letter, NO_TIMESTAMP), 1);
    return listening.length > 0;
  }

  holdsUp(sender: OperatorHost): boolean {
    return [...this.subscribers].some(([host, peers]) => host.paused && peers.has(sender));
  }

  subscribe(host: OperatorHost): HostedOperator {
    const peers = new Set<OperatorHost>();
    letterSources.add(host);
    this.subscribers.set(host, peers);
    host.whenClosed(() => this.subscribers.delete(host));
    const link = (): void => this.endWithPipeline(host, peers);
    return {
      descriptor: { stateful: false },
      open: () => (host.job ? link() : host.wiring.whenWired(link)),
      // A drain ends the sources first, and the timers that it fires may still fail.
      onEnd: () => undefined,
      onPause: () => peers.forEach((peer) => peer.updatePressure()),
    };
  }

  /** Where several jobs share an output, as Kafka's partitions do, each must write its own letters alone. */
  private isRivalOf({ job }: OperatorHost, sender: OperatorHost): boolean {
    if (!job || !sender.job || job === sender.job) return false;
    return [...this.senders].some((other) => other.job === job);
  }

  /** The operators downstream of letters wait for them, so only the others can be waited for. */
  private endWithPipeline(host: OperatorHost, peers: Set<OperatorHost>): void {
    const { job, wiring } = host;
    const senders = [...this.senders].filter((other) =>
      job ? other.job === job : !other.job && other.wiring === wiring,
    );
    const hosts = (job?.hosts ?? [host, ...senders]) as OperatorHost[];
    const waiting = new Set(
      hosts.filter((other) => letterSources.has(other)).flatMap((other) => [...downstreamOf(other)]),
    );
    for (const other of hosts) if (!waiting.has(other)) peers.add(other);

    const end = (ending: Ending): void => host.run(() => host.end(ending));
    if (peers.size === 0 && senders.length > 0 && job) end({ exhausted: false });
    for (const peer of [...peers]) {
      peer.whenClosed((ending) => {
        peers.delete(peer);
        if (peers.size > 0 || host.halted) return;
        if (ending) end({ exhausted: 'exhausted' in ending && ending.exhausted });
        // If the whole pipeline is being torn down, the sink of the letters must go with it, and not commit first.
        else if (!job) host.clock.after(0, () => end({ exhausted: false }));
        else end({ exhausted: false });
      });
    }
  }
}

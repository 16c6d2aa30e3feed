import type { HostedOperator } from '../../contract/operator.js';
import type { Ending } from '../channel.js';
import { downstreamOf } from '../graph.js';
import { OperatorHost } from '../host.js';

/** The operators that send to one output. */
export interface Senders {
  readonly live: Set<OperatorHost>;
  /** The last subscriber of each pipeline outside a job that has ever had one. */
  readonly pipelines: WeakSet<object>;
}

/**
 * One subscription to dead letters. It is a source with no event time, so a job treats its letters like any other
 * results. Merged into a pipeline, it ends with that pipeline's other operators: its peers.
 */
export class LetterSubscription implements HostedOperator {
  readonly descriptor = { stateful: false };
  readonly peers = new Set<OperatorHost>();
  /** Until the code that has subscribed gives up the thread, `merge` may yet subscribe to further senders. */
  private subscribedAt: number | undefined;

  constructor(
    readonly host: OperatorHost,
    private readonly senders: Senders,
  ) {}

  open(): void {
    const { host } = this;
    if (host.job) this.findPeersIn(host.job.hosts.filter((other) => other instanceof OperatorHost));
    else host.wiring.whenWired(() => this.findPeersOutsideJob());
  }

  /** A drain ends the sources first, and the timers that it fires may still fail. */
  onEnd(): void {
    return undefined;
  }

  onPause(): void {
    for (const peer of this.peers) peer.updatePressure();
  }

  senderAdded(sender: OperatorHost): void {
    const { host, subscribedAt } = this;
    // Simulated time moves on with no microtask between.
    const isSameTick = subscribedAt !== undefined && (!host.clock.simulated || subscribedAt === host.clock.now());
    if (isSameTick && this.sharesPipelineWith(sender) && !downstreamOf(host).has(sender)) this.waitFor(sender);
  }

  /** The operators downstream of letters wait for them, so they cannot be waited for, unless those are other letters. */
  private findPeersIn(hosts: readonly OperatorHost[]): void {
    const { host, senders } = this;
    const after = (isSource: (other: OperatorHost) => boolean): Set<OperatorHost> =>
      new Set(hosts.filter(isSource).flatMap((source) => [...downstreamOf(source)]));
    const afterAny = after(({ operator }) => operator instanceof LetterSubscription);
    const afterOurs = after(({ operator }) => operator instanceof LetterSubscription && operator.senders === senders);
    const namesUs = (other: OperatorHost): boolean =>
      senders.live.has(other) && other.letterOutput !== host.letterOutput;
    for (const other of hosts)
      if (!afterAny.has(other) || (namesUs(other) && !afterOurs.has(other))) this.waitFor(other);
    if (this.peers.size === 0 && hosts.some((other) => senders.live.has(other))) this.end({ exhausted: false });
  }

  private findPeersOutsideJob(): void {
    const { host, senders } = this;
    const downstream = downstreamOf(host);
    const hasHadSenders = (): boolean => senders.pipelines.has(host.wiring.lastSubscriber);
    for (const other of senders.live) if (this.sharesPipelineWith(other) && !downstream.has(other)) this.waitFor(other);
    if (hasHadSenders() && ![...downstream].some((other) => senders.live.has(other))) this.endSoon();
    this.subscribedAt = host.clock.now();
    void Promise.resolve().then(() => {
      this.subscribedAt = undefined;
      if (host.halted || hasHadSenders() || ![...downstream].some(({ descriptor }) => descriptor.sink)) return;
      const fix = 'Merge the letters and their sink into the job, or give them a checkpointable of their own.';
      host.warn(
        'LETTERS_UNCOMMITTED',
        `outside a job a sink commits only at completion, which never comes here. ${fix}`,
      );
    });
  }

  private sharesPipelineWith({ job, wiring }: OperatorHost): boolean {
    return !job && wiring.lastSubscriber === this.host.wiring.lastSubscriber;
  }

  private waitFor(peer: OperatorHost): void {
    const { host, peers } = this;
    if (peers.has(peer)) return;
    peers.add(peer);
    peer.whenClosed((ending) => {
      peers.delete(peer);
      if (peers.size > 0 || host.halted) return;
      if (host.job) this.end({ exhausted: ending !== undefined && 'exhausted' in ending && ending.exhausted });
      // After an error, the pipeline either ends anyway or is retried.
      else if (!ending || !('error' in ending)) this.endSoon();
    });
  }

  /** Another peer may follow at once. And if all is being torn down, a sink must go with it, and not commit first. */
  private endSoon(): void {
    this.host.clock.after(0, () => this.peers.size === 0 && this.end({ exhausted: false }));
  }

  private end(ending: Ending): void {
    this.host.run(() => this.host.end(ending));
  }
}

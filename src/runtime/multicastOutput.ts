import { MAX_BUFFERED } from '../core/buffering.js';
import { StatefulError } from '../core/errors.js';
import type { Channel, Ending } from './channel.js';
import { downstreamOf } from './graph.js';
import type { OperatorHost, OwnedOutput } from './host.js';
import type { Wiring } from './wiring.js';

/** What an owner sent while it was being subscribed to, for subscribers that come later in the same tick. */
interface Backlog {
  readonly owner: OperatorHost;
  /** In columns, which take a third of the memory. `undefined` once there were too many. */
  records: { values: unknown[]; timestamps: number[]; watermarks: number[] } | undefined;
  ending?: Ending;
}

/** A fork keeps a backlog in case another branch comes, and most never do. */
const LONGEST_BACKLOG = { fork: 10_000, 'side output': MAX_BUFFERED };

/** The engine's side of a side output or a fork: it joins one live owner to any number of subscribers. */
export class MulticastOutput implements OwnedOutput {
  private owner: OperatorHost | undefined;
  private channels: readonly Channel[] = [];
  private backlog: Backlog | undefined;

  /** A side output keeps a backlog only while it has no subscriber. */
  constructor(private readonly kind: 'side output' | 'fork') {}

  claim(owner: OperatorHost): void {
    if (this.owner && this.owner !== owner) {
      throw new StatefulError(
        'SIDE_OUTPUT_IN_USE',
        `a side output already belongs to a live subscription of ${this.owner.label}. Subscribe to its owner once ` +
          '(use fork() for several branches), or make a sideOutput() for each subscription.',
      );
    }
    this.owner = owner;
    this.backlog = undefined;
    for (const channel of this.channels) branch(owner, channel);
  }

  emit(owner: OperatorHost, value: unknown, timestamp: number): void {
    if (owner !== this.owner) return;
    const backlog = this.backlogOf(owner);
    if (backlog?.records) {
      const { values, timestamps, watermarks } = backlog.records;
      timestamps.push(timestamp);
      watermarks.push(owner.output.watermark);
      if (values.push(value) > LONGEST_BACKLOG[this.kind]) backlog.records = undefined;
    }
    for (const channel of this.channels) channel.send(value, timestamp);
  }

  /** Frees it for a new owner, and returns the call that ends its subscribers. No `ending` means an unsubscribe. */
  release(owner: OperatorHost, ending: Ending | undefined): () => void {
    if (owner !== this.owner) return () => undefined;
    const { channels } = this;
    const how = ending ?? { exhausted: false };
    const backlog = this.backlogOf(owner);
    if (backlog) backlog.ending = how;
    this.owner = undefined;
    this.channels = [];
    return () => {
      for (const channel of channels) {
        // If the whole pipeline is being torn down, an operator on this branch must go with it, and not drain first.
        if (!ending && !owner.busy && channel.links.length > 0) owner.clock.after(0, () => channel.end(how));
        else channel.end(how);
      }
    };
  }

  subscribe(channel: Channel, wiring: Wiring): void {
    const { backlog } = this;
    // A branch that a record has caused, as in switchMap, is meant to start from there.
    if (!backlog || (this.kind === 'fork' && backlog.owner.busy)) {
      this.add(channel);
      return;
    }
    channel.owner = backlog.owner;
    if (backlog.owner.output.timed) channel.markTimed();
    wiring.whenWired(() => this.catchUp(channel, backlog));
  }

  private catchUp(channel: Channel, backlog: Backlog): void {
    const { values = [], timestamps = [], watermarks = [] } = backlog.records ?? {};
    for (let index = 0; index < values.length; index++) {
      channel.advance(watermarks[index]);
      channel.send(values[index], timestamps[index]);
    }
    if (!backlog.records) channel.end({ error: missedTooMuch(this.kind) });
    channel.advance(backlog.owner.output.watermark);
    if (backlog.ending) channel.end(backlog.ending);
    else if (!channel.closed) this.add(channel);
  }

  unsubscribe(channel: Channel): void {
    const owner = channel.owner as OperatorHost | undefined;
    this.channels = this.channels.filter((other) => other !== channel);
    if (owner) owner.branches = owner.branches.filter((other) => other !== channel);
    if (channel.stage === 'offered') owner?.job?.resultTurnedAway(owner);
    channel.close();
  }

  private add(channel: Channel): void {
    this.channels = [...this.channels, channel];
    if (this.owner) branch(this.owner, channel);
  }

  private backlogOf(owner: OperatorHost): Backlog | undefined {
    if (this.backlog ?? !owner.wiring.active) return this.backlog;
    if (this.kind === 'side output' && this.channels.length > 0) return undefined;
    const backlog: Backlog = { owner, records: { values: [], timestamps: [], watermarks: [] } };
    void Promise.resolve().then(() => {
      if (this.backlog === backlog) this.backlog = undefined;
    });
    return (this.backlog = backlog);
  }
}

function branch(owner: OperatorHost, channel: Channel): void {
  if (owner.branches.includes(channel)) return;
  // In a loop, time would wait for itself.
  for (const link of channel.links) if (downstreamOf(link.input.host).has(owner)) link.input.unlink(link);
  channel.owner = owner;
  owner.branches = [...owner.branches, channel];
  if (owner.output.timed) channel.markTimed();
  channel.advance(owner.output.watermark);
  channel.setIdle(owner.output.idle);
  owner.updatePressure();
}

function missedTooMuch(kind: keyof typeof LONGEST_BACKLOG): StatefulError {
  const fix =
    kind === 'fork'
      ? 'Put another fork() after the merge of the branches, so that all are linked before any record flows.'
      : 'Subscribe to it before its operator, as merge(side, main$) does.';
  return new StatefulError(
    'BUFFER_OVERFLOW',
    `over ${LONGEST_BACKLOG[kind].toLocaleString('en')} records went by before this branch was subscribed to. ${fix}`,
    { operator: kind },
  );
}

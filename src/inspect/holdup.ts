import type { KeyId } from '../core/keys.js';
import { decidingPart, type CombinedPart } from '../core/watermarkCombiner.js';
import type { OperatorHost } from '../runtime/host.js';
import type { TimeOrigin } from '../contract/operator.js';
import type { Holdup } from './types.js';

/** A `Holdup`, in terms of hosts. */
export interface Trace {
  readonly path: readonly OperatorHost[];
  readonly culprit: OperatorHost;
  readonly partition?: KeyId;
  readonly reason: Holdup['reason'];
}

/** Follows the lowest watermark upstream. It remembers its answers, so use a new one for each look at a job. */
export class HoldupTracer {
  private readonly traces = new Map<OperatorHost, Trace>();

  trace(host: OperatorHost): Trace | undefined {
    return host.output.timed && !host.halted && host.watermark < Infinity ? this.follow(host) : undefined;
  }

  private follow(host: OperatorHost): Trace {
    const known = this.traces.get(host);
    if (known) return known;
    const unlinked: Trace = { path: [], culprit: host, reason: 'unlinked' };
    // A side output can be fed back upstream, so the way may lead here again.
    this.traces.set(host, unlinked);
    const trace = host.descriptor.eventTime === 'assigns' ? atOrigin(host) : (this.followInputs(host) ?? unlinked);
    this.traces.set(host, trace);
    return trace;
  }

  private followInputs(host: OperatorHost): Trace | undefined {
    const input = slowest(host.inputs);
    if (!input) return undefined;
    // An operator that is busy or has work waiting may have a watermark that it has yet to hand on.
    if (host.mailbox.free && input.progress.watermark > host.output.watermark) {
      return { path: [], culprit: host, reason: host.inputs.some(({ rules }) => rules) ? 'rules' : 'calls' };
    }
    const feeder = slowest(input.links)?.channel.owner as OperatorHost | undefined;
    if (!feeder) return undefined;
    const trace = this.follow(feeder);
    return { ...trace, path: [...trace.path, feeder] };
  }
}

function atOrigin(host: OperatorHost): Trace {
  const origin: Partial<TimeOrigin> = host.operator.timeOrigin?.() ?? {};
  const partition = decidingPart(origin.partitions ?? []);
  const found = { path: [], culprit: host };
  if (host.paused) return { ...found, reason: 'paused' };
  if (host.output.idle) return { ...found, reason: 'idle' };
  const silent = (partition ?? host).watermark === -Infinity;
  return { ...found, partition: partition?.id, reason: silent ? 'silent' : 'behind' };
}

/** The input or link that decides the watermark. One that is catching up after idleness does not, unless no other is active. */
function slowest<T extends { readonly progress: CombinedPart | undefined }>(
  all: readonly T[],
): (T & { progress: CombinedPart }) | undefined {
  const timed = all.filter((item): item is T & { progress: CombinedPart } => item.progress !== undefined);
  const parts = timed.map(({ progress }) => progress);
  const part = decidingPart(parts.filter(({ aligned }) => aligned)) ?? decidingPart(parts);
  return timed.find(({ progress }) => progress === part);
}

import type { KeyId } from '../core/keys.js';
import type { Input, Link } from '../runtime/input.js';
import type { Stage } from '../runtime/host.js';
import type { TimeOrigin } from '../logic/time/timeOrigin.js';
import type { Holdup } from './types.js';

interface Progress {
  readonly watermark: number;
  readonly idle: boolean;
}

/** A `Holdup`, in terms of stages. */
export interface Trace {
  readonly path: readonly Stage[];
  readonly culprit: Stage;
  readonly partition?: KeyId;
  readonly reason: Holdup['reason'];
}

/** Follows the lowest watermark upstream. It remembers its answers, so use a new one for each look at a job. */
export class HoldupTracer {
  private readonly traces = new Map<Stage, Trace>();

  trace(stage: Stage): Trace | undefined {
    return stage.output.timed && !stage.halted && stage.watermark < Infinity ? this.follow(stage) : undefined;
  }

  private follow(stage: Stage): Trace {
    const known = this.traces.get(stage);
    if (known) return known;
    const unlinked: Trace = { path: [], culprit: stage, reason: 'unlinked' };
    // A side output can be fed back upstream, so the way may lead here again.
    this.traces.set(stage, unlinked);
    const trace = stage.followsInputTime ? (this.followInputs(stage) ?? unlinked) : atOrigin(stage);
    this.traces.set(stage, trace);
    return trace;
  }

  private followInputs(stage: Stage): Trace | undefined {
    const input = slowest(stage.inputs.filter(({ timed, ended, departing }) => timed && (!ended || departing)));
    if (!input) return undefined;
    // In the middle of its turn, any stage may have a watermark that it has yet to hand on.
    if (!stage.busy && !stage.held && input.watermark > stage.output.watermark) {
      return { path: [], culprit: stage, reason: stage.inputs.some(({ rules }) => rules) ? 'rules' : 'calls' };
    }
    const feeder = slowestLink(input)?.channel.owner;
    if (!feeder) return undefined;
    const trace = this.follow(feeder);
    return { ...trace, path: [...trace.path, feeder] };
  }
}

function atOrigin(stage: Stage): Trace {
  const origin: Partial<TimeOrigin> = stage.timeOrigin?.() ?? {};
  const partition = slowest(origin.partitions ?? []);
  const found = { path: [], culprit: stage };
  if (stage.paused) return { ...found, reason: 'paused' };
  if (stage.output.idle) return { ...found, reason: 'idle' };
  const silent = (partition ?? stage).watermark === -Infinity;
  return { ...found, partition: partition?.id, reason: silent ? 'silent' : 'behind' };
}

/** A channel that is catching up after idleness holds nothing back, unless no other is active. */
function slowestLink({ links }: Input): Link | undefined {
  const timed = links.filter(({ channel }) => channel.timed);
  const aligned = timed.filter((link) => link.aligned);
  return slowest(aligned.length > 0 ? aligned : timed);
}

/** The one that decides the combined watermark: the lowest of the active, or the highest if all are idle. */
function slowest<T extends Progress>(candidates: Iterable<T>): T | undefined {
  let lowest: T | undefined;
  let highest: T | undefined;
  for (const candidate of candidates) {
    if (!highest || candidate.watermark > highest.watermark) highest = candidate;
    if (!candidate.idle && (!lowest || candidate.watermark < lowest.watermark)) lowest = candidate;
  }
  return lowest ?? highest;
}

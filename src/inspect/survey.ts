import { fromKeyId } from '../core/keys.js';
import type { OperatorHost } from '../runtime/host.js';
import type { StateSpace } from '../state/stateSpace.js';
import type { TimeDomain } from '../format/slot.js';
import type { TimeOrigin } from '../contract/operator.js';
import { HoldupTracer, type Trace } from './holdup.js';
import type { JobGraph } from './jobGraph.js';
import type { Holdup, OperatorReport, TimerSummary } from './types.js';

/** One look at one operator. It keeps no reference to the host, whose state can then be freed. */
export interface Sighting {
  readonly report: OperatorReport;
  /** How messages name it. */
  readonly label: string;
  readonly origin?: Omit<TimeOrigin, 'partitions'>;
}

/** By id, upstream first. */
export type Survey = ReadonlyMap<string, Sighting>;

/** Reads what the hosts count anyway. The counts of records go on from those of `earlier` runs. */
export function survey(graph: JobGraph, earlier: Survey): Survey {
  const hosts = graph.hosts();
  const idOf = (host: OperatorHost): string => hosts.get(host) as string;
  const tracer = new HoldupTracer();
  const sightings = new Map<string, Sighting>();
  for (const [host, id] of hosts) {
    const before = earlier.get(id)?.report;
    const space = keyedSpaceOf(host);
    const trace = tracer.trace(host);
    const report: OperatorReport = {
      id,
      name: host.name,
      inputs: graph.edgesInto(host).map(({ from, sideOutput }) => ({ from: idOf(from), sideOutput })),
      recordsIn: host.inputs.reduce((sum, { records }) => sum + records, before?.recordsIn ?? 0),
      recordsOut: host.output.records + (before?.recordsOut ?? 0),
      lateRecords: host.lateRecords + (before?.lateRecords ?? 0),
      keys: space?.store.keyCount,
      eventTimers: space && timersOf(host, space, 'event'),
      processingTimers: space && timersOf(host, space, 'processing'),
      hasEventTime: host.output.timed,
      watermark: Number.isFinite(host.eventTime) ? host.eventTime : undefined,
      heldBackBy: trace && toHoldup(trace, idOf),
      backPressure: backPressureOf(host),
      ended: host.halted,
    };
    sightings.set(id, { report, label: host.uid === undefined ? id : host.label, origin: originOf(host) });
  }
  return sightings;
}

/** Operators that take no keys may still have a keyed space, which stays empty. */
export function keyedSpaceOf(host: OperatorHost): StateSpace | undefined {
  return host.inputs.some(({ keyed }) => keyed) ? host.stateSpaces.find(({ scope }) => scope === 'keyed') : undefined;
}

function timersOf({ started }: OperatorHost, { columns }: StateSpace, domain: TimeDomain): TimerSummary | undefined {
  const column = columns.find(({ slot }) => slot.kind === 'timers' && slot.name === domain);
  if (!column || !('timers' in column)) return undefined;
  const { timers } = column;
  // Until the operator is opened, its store may be half restored.
  if (timers.size === 0 || !started) return { count: timers.size };
  timers.skipDeleted?.();
  return { count: timers.size, next: timers.nextTime() };
}

function toHoldup({ path, culprit, partition, reason }: Trace, idOf: (host: OperatorHost) => string): Holdup {
  const holdup = { operator: idOf(culprit), reason, path: path.map(idOf) };
  return partition === undefined ? holdup : { ...holdup, partition: fromKeyId(partition) };
}

function backPressureOf({ halted, paused, inputs }: OperatorHost): OperatorReport['backPressure'] {
  if (halted) return 'none';
  if (paused) return 'paused';
  return inputs.some(({ requestsPause }) => requestsPause) ? 'full' : 'none';
}

function originOf(host: OperatorHost): Sighting['origin'] {
  const origin = host.operator.timeOrigin?.();
  if (!origin) return undefined;
  const { maxOutOfOrderness, idleTimeout, followsClock } = origin;
  return { maxOutOfOrderness, idleTimeout, followsClock };
}

import { fromKeyId } from '../core/keys.js';
import type { Stage } from '../runtime/host.js';
import type { StateSpace } from '../state/stateSpace.js';
import type { TimeDomain } from '../format/slot.js';
import type { TimeOrigin } from '../logic/time/timeOrigin.js';
import { HoldupTracer, type Trace } from './holdup.js';
import type { JobGraph } from './jobGraph.js';
import type { Holdup, OperatorReport, TimerSummary } from './types.js';

/** One look at one operator. It keeps no reference to the stage, whose state can then be freed. */
export interface Sighting {
  readonly report: OperatorReport;
  /** How messages name it. */
  readonly label: string;
  readonly origin?: Omit<TimeOrigin, 'partitions'>;
}

/** By id, upstream first. */
export type Survey = ReadonlyMap<string, Sighting>;

/** Reads what the stages count anyway. The counts of records go on from those of `earlier` runs. */
export function survey(graph: JobGraph, earlier: Survey): Survey {
  const stages = graph.stages();
  const idOf = (stage: Stage): string => stages.get(stage) as string;
  const tracer = new HoldupTracer();
  const sightings = new Map<string, Sighting>();
  for (const [stage, id] of stages) {
    const before = earlier.get(id)?.report;
    const space = keyedSpaceOf(stage);
    const trace = tracer.trace(stage);
    const report: OperatorReport = {
      id,
      name: stage.name,
      inputs: graph.edgesInto(stage).map(({ from, sideOutput }) => ({ from: idOf(from), sideOutput })),
      recordsIn: stage.recordsIn + (before?.recordsIn ?? 0),
      recordsOut: stage.recordsOut + (before?.recordsOut ?? 0),
      lateRecords: stage.lateRecords + (before?.lateRecords ?? 0),
      keys: space?.store.keyCount,
      eventTimers: space && timersOf(space, 'event'),
      processingTimers: space && timersOf(space, 'processing'),
      hasEventTime: stage.output.timed,
      watermark: Number.isFinite(stage.eventTime) ? stage.eventTime : undefined,
      heldBackBy: trace && toHoldup(trace, idOf),
      backPressure: backPressureOf(stage),
      ended: stage.halted,
    };
    sightings.set(id, { report, label: stage.uid === undefined ? id : stage.label, origin: originOf(stage) });
  }
  return sightings;
}

/** Operators that take no keys may still have a keyed space, which stays empty. */
export function keyedSpaceOf(stage: Stage): StateSpace | undefined {
  return stage.inputs.some(({ keyed }) => keyed) ? stage.stateSpaces.find(({ scope }) => scope === 'keyed') : undefined;
}

function timersOf({ columns, stage }: StateSpace, domain: TimeDomain): TimerSummary | undefined {
  const column = columns.find(({ slot }) => slot.kind === 'timers' && slot.name === domain);
  if (!column || !('timers' in column)) return undefined;
  const { timers } = column;
  // The store of a stage that is held may be half restored.
  if (timers.size === 0 || stage.held) return { count: timers.size };
  timers.skipDeleted?.();
  return { count: timers.size, next: timers.nextTime() };
}

function toHoldup({ path, culprit, partition, reason }: Trace, idOf: (stage: Stage) => string): Holdup {
  const holdup = { operator: idOf(culprit), reason, path: path.map(idOf) };
  return partition === undefined ? holdup : { ...holdup, partition: fromKeyId(partition) };
}

function backPressureOf({ halted, paused, inputs }: Stage): OperatorReport['backPressure'] {
  if (halted) return 'none';
  if (paused) return 'paused';
  return inputs.some(({ pressing }) => pressing) ? 'full' : 'none';
}

function originOf(stage: Stage): Sighting['origin'] {
  const origin = stage.timeOrigin?.();
  if (!origin) return undefined;
  const { maxOutOfOrderness, idleTimeout, followsClock } = origin;
  return { maxOutOfOrderness, idleTimeout, followsClock };
}

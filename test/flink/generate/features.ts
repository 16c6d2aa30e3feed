import type { Scenario } from '../scenario.js';
import { limitedLoops, patterns } from './patterns.js';
import * as process from './processFunctions.js';
import { Random } from './random.js';
import type { Draft } from './timeline.js';
import * as windows from './windows.js';

const generators: Record<string, (random: Random) => Draft> = {
  ...Object.fromEntries(process.stateKinds.map((kind) => [`${kind} state`, process.state(kind)])),
  ...Object.fromEntries(process.stateKinds.map((kind) => [`${kind} state with TTL`, process.ttl(kind)])),
  'event-time timers': process.timers('event'),
  'processing-time timers': process.timers('processing'),
  'bounded disorder': process.boundedDisorder,
  'merged inputs': process.mergedInputs,
  'idle merged inputs': process.idleInputs,
  'idle sides of two inputs': process.idleSides,
  partitions: process.partitions,
  keyedCoProcess: process.twoInputs,
  connectBroadcast: process.broadcast('connectBroadcast'),
  broadcastProcess: process.broadcast('broadcastProcess'),
  'tumbling windows': windows.timeWindows('tumbling', 'event'),
  'sliding windows': windows.timeWindows('sliding', 'event'),
  'sliding windows in slices': windows.slicedWindows,
  'session windows': windows.timeWindows('session', 'event'),
  'session windows with a computed gap': windows.timeWindows('dynamicSession', 'event'),
  'tumbling windows on the clock': windows.timeWindows('tumbling', 'processing'),
  'sliding windows on the clock': windows.timeWindows('sliding', 'processing'),
  'session windows on the clock': windows.timeWindows('session', 'processing'),
  'count windows': windows.countWindows,
  'global windows': windows.globalWindows,
  'calendar windows': windows.calendarWindows,
  'count trigger': windows.triggers('count'),
  'continuous event-time trigger': windows.triggers('continuousEventTime'),
  'continuous processing-time trigger': windows.triggers('continuousProcessingTime'),
  "a user's own trigger": windows.scriptedTriggers,
  evictors: windows.evictors,
  intervalJoin: windows.intervalJoins,
  windowJoin: windows.windowJoins('windowJoin'),
  windowCoGroup: windows.windowJoins('windowCoGroup'),
  'pattern contiguity': patterns({}),
  'pattern quantifiers': patterns({ quantifiers: 60 }),
  'pattern negation': patterns({ negation: 50, quantifiers: 25, within: 40 }),
  'pattern conditions that look back': patterns({ lookBack: 70, quantifiers: 40 }),
  'pattern within': patterns({ within: 100, quantifiers: 30, negation: 15 }),
  'pattern withinPrevious': patterns({ withinPrevious: 70, within: 30, quantifiers: 35, negation: 10 }),
  'pattern withinPrevious on loops': limitedLoops,
  'patterns on the clock': patterns({ onTheClock: true, within: 70, quantifiers: 30, negation: 25, skip: 30 }),
  'pattern skip strategies': patterns({ skip: 100, quantifiers: 40, negation: 10, within: 35, lookBack: 10 }),
  'patterns of every kind': patterns({
    quantifiers: 70,
    negation: 30,
    lookBack: 20,
    within: 60,
    withinPrevious: 30,
    skip: 45,
  }),
};

export const features = Object.keys(generators);

/** The scenarios of a feature with the seeds 0, 1, 2 and so on. A scenario's name is enough to make it again. */
export function scenariosOf(feature: string, count: number, firstSeed = 0): Scenario[] {
  return Array.from({ length: count }, (_, index) => {
    const name = `${feature} #${firstSeed + index}`;
    return { name, ...generators[feature](new Random(name)) };
  });
}

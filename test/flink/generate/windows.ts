import type { TimeDomain } from '../../../src/format/slot.js';
import type { Assigner, Evictor, Step, Trigger, WindowOperator } from '../scenario.js';
import type { Random } from './random.js';
import { someInput, timed, timeline, type Draft } from './timeline.js';

type TimeWindowType = 'tumbling' | 'sliding' | 'session' | 'dynamicSession';

function timeAssigner(random: Random, type: TimeWindowType, time: TimeDomain): Assigner {
  const size = random.int(1, 12);
  const slide = random.int(1, 7);
  const offsetBelow = (limit: number) => (random.percent(50) ? 0 : random.int(1 - limit, limit - 1));
  if (type === 'tumbling') return { type, time, size, offset: offsetBelow(size) };
  if (type === 'sliding') return { type, time, size, slide, offset: offsetBelow(slide) };
  return type === 'session' ? { type, time, gap: random.int(1, 6) } : { type, time: 'event' };
}

export const merges = (assigner: Assigner) => assigner.type === 'session' || assigner.type === 'dynamicSession';

export const isOnTheClock = (assigner: Assigner) => 'time' in assigner && assigner.time === 'processing';

function someFunction(random: Random, assigner: Assigner): WindowOperator['function'] {
  return random.pick([
    'process',
    'reduce',
    'mergeableAggregate',
    merges(assigner) ? 'mergeableAggregate' : 'aggregate',
  ]);
}

function keyedWindow(random: Random, assigner: Assigner, more: Partial<WindowOperator> = {}): WindowOperator {
  const allowedLateness =
    'time' in assigner && !isOnTheClock(assigner) ? random.maybe(50, random.int(1, 8)) : undefined;
  return { type: 'keyedWindow', assigner, function: someFunction(random, assigner), allowedLateness, ...more };
}

/** The end of the last window that a record opens, where the assigner alone decides it. */
function endsOf(assigner: Assigner, at: number): number[] {
  if ('gap' in assigner) return [at + assigner.gap];
  if (!('offset' in assigner)) return [];
  const { size, offset } = assigner;
  const slide = 'slide' in assigner ? assigner.slide : size;
  return [Math.floor((at - offset) / slide) * slide + offset + size];
}

function windowTimeline(random: Random, operator: WindowOperator): Draft {
  const { type, assigner, trigger, allowedLateness } = operator;
  const durations = [...Object.values(assigner), allowedLateness];
  return timeline(random, operator, {
    inputs: type === 'keyedWindow' ? undefined : [someInput(random, 0), someInput(random, 1)],
    spans: durations.filter((span): span is number => typeof span === 'number' && span > 0),
    clockSteps: isOnTheClock(assigner) || /Processing|scripted/.test(trigger?.type ?? '') ? 35 : 0,
    deadlinesOf: (at) => endsOf(assigner, at).flatMap((end) => [end - 1, end - 1 + (allowedLateness ?? 0)]),
    decorate: () => ({ value: random.int(0, 5) }),
  });
}

export const timeWindows = (type: TimeWindowType, time: TimeDomain) => (random: Random) =>
  windowTimeline(random, keyedWindow(random, timeAssigner(random, type, time), { purge: random.maybe(20, true) }));

export function slicedWindows(random: Random): Draft {
  const assigner = timeAssigner(random, 'sliding', random.pick(['event', 'event', 'event', 'processing']));
  return windowTimeline(random, keyedWindow(random, assigner, { function: 'mergeableAggregate' }));
}

export function countWindows(random: Random): Draft {
  const assigner: Assigner = { type: 'count', size: random.int(1, 5), slide: random.maybe(60, random.int(1, 6)) };
  return windowTimeline(random, keyedWindow(random, assigner));
}

const countTrigger = (random: Random): Trigger => ({ type: 'count', count: random.int(1, 4) });

export function globalWindows(random: Random): Draft {
  const more = { trigger: random.maybe(90, countTrigger(random)), purge: random.percent(50) };
  return windowTimeline(random, keyedWindow(random, { type: 'global' }, more));
}

export const triggers = (type: Exclude<Trigger['type'], 'scripted'>) => (random: Random) => {
  const time = type === 'continuousProcessingTime' && random.percent(50) ? 'processing' : 'event';
  const assigner = timeAssigner(random, random.pick(['tumbling', 'sliding', 'session']), time);
  const trigger = type === 'count' ? countTrigger(random) : { type, interval: random.int(1, 5) };
  return windowTimeline(random, keyedWindow(random, assigner, { trigger, purge: random.percent(35) }));
};

export function scriptedTriggers(random: Random): Draft {
  const assigner = timeAssigner(random, random.pick(['tumbling', 'sliding']), 'event');
  return windowTimeline(random, keyedWindow(random, assigner, { trigger: { type: 'scripted' } }));
}

export function evictors(random: Random): Draft {
  const after = random.percent(40);
  const evictor = random.pick<Evictor>([
    { type: 'count', count: random.int(1, 3), after },
    { type: 'time', size: random.int(1, 6), after },
    { type: 'delta', threshold: random.int(0, 3), after },
  ]);
  // Flink leaves the order in a merged session open, and with it what the other evictors keep.
  const type = random.pick(['tumbling', 'sliding', evictor.type === 'time' ? 'session' : 'tumbling']);
  const assigner = random.percent(20) ? { type: 'global' as const } : timeAssigner(random, type, 'event');
  const trigger = random.maybe(assigner.type === 'global' ? 100 : 40, countTrigger(random));
  return windowTimeline(random, keyedWindow(random, assigner, { evictor, trigger }));
}

export const windowJoins = (type: 'windowJoin' | 'windowCoGroup') => (random: Random) => {
  const time = random.pick(['event', 'event', 'event', 'processing']);
  const assigner = timeAssigner(random, random.pick(['tumbling', 'sliding', 'session']), time);
  const allowedLateness = time === 'event' ? random.maybe(50, random.int(1, 8)) : undefined;
  const firing = { trigger: random.maybe(20, countTrigger(random)), purge: random.maybe(20, true) };
  return windowTimeline(random, { type, assigner, allowedLateness, ...firing });
};

export function intervalJoins(random: Random): Draft {
  const lower = random.int(-6, 3);
  const upper = lower + random.int(0, 7);
  return timeline(
    random,
    { type: 'intervalJoin', lower, upper, lowerInclusive: random.percent(65), upperInclusive: random.percent(65) },
    { inputs: [someInput(random, 0), someInput(random, 1)], spans: [lower, upper], length: 40 },
  );
}

const HOUR = 3_600_000;

/** Moments at which clocks were changed: at 02:00 or 03:00, at midnight, and by a whole day. */
const clockChanges = [
  ['Europe/Berlin', '2021-03-28T01:00Z'],
  ['Europe/Berlin', '2021-10-31T01:00Z'],
  ['America/New_York', '2021-03-14T07:00Z'],
  ['America/New_York', '2021-11-07T06:00Z'],
  ['America/Sao_Paulo', '2017-10-15T03:00Z'],
  ['America/Sao_Paulo', '2018-02-18T02:00Z'],
  ['America/Havana', '2020-11-01T05:00Z'],
  ['America/St_Johns', '2021-03-14T05:30Z'],
  ['Pacific/Chatham', '2021-04-03T14:00Z'],
  ['Pacific/Apia', '2011-12-30T10:00Z'],
  ['UTC', '1970-01-01T00:00Z'],
];

export function calendarWindows(random: Random): Draft {
  const [timeZone, change] = random.pick(clockChanges);
  const unit = random.pick(['hour', 'day', 'week', 'month']);
  const reach = { hour: 3, day: 30, week: 200, month: 800 }[unit];
  const someTime = () => {
    const quarterHours = 4 * random.int(-reach, reach) + random.pick([0, 0, 0, 1, 2, 3]);
    return Date.parse(change) + (quarterHours * HOUR) / 4 + random.pick([-1, 0]);
  };
  const steps = random
    .list(20, 40, someTime)
    .sort((first, second) => first - second)
    .map((at): Step => {
      if (random.percent(25)) return { do: 'watermark', input: 0, at };
      if (random.percent(4)) return { do: 'restore', downtime: 0 };
      return { do: 'record', input: 0, key: 'a', at: random.percent(15) ? someTime() : at };
    });
  const operator = keyedWindow(random, { type: 'calendar', unit, timeZone });
  return { clock: 0, inputs: [timed()], operator, steps: [...steps, { do: 'end' }] };
}

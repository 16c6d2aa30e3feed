import { map, merge } from 'rxjs';
import {
  calendarWindows,
  continuousEventTimeTrigger,
  continuousProcessingTimeTrigger,
  countEvictor,
  countTrigger,
  countWindows,
  deltaEvictor,
  globalWindows,
  keyedWindow,
  sessionWindows,
  sideOutput,
  slidingWindows,
  timeEvictor,
  tumblingWindows,
} from 'rxjs-stateful';
import type { Assigner, Evictor, Trigger, WindowOperator } from '../scenario.js';
import { byKey, describeLate, list, type Event, type Program } from './event.js';

const aggregate = {
  createAccumulator: (): string[] => [],
  add: (ids: string[], event: Event) => (ids.push(event.ids), ids),
  getResult: (ids: string[]) => ({ ids: ids.join(' ') }),
};

/** Each gives one event, whose `ids` are those of all that it was given. */
const functions = {
  process: { process: (events: Event[]) => ({ ids: events.map((event) => event.ids).join(' ') }) },
  reduce: { reduce: (stored: Event, added: Event) => ({ ...stored, ids: `${stored.ids} ${added.ids}` }) },
  aggregate: { aggregate },
  mergeableAggregate: {
    aggregate: { ...aggregate, merge: (first: string[], second: string[]) => first.concat(second) },
  },
};

export const windows: Program<WindowOperator> = (operator, [events$], common) => {
  const lateData = sideOutput();
  const results$ = events$.pipe(
    byKey(),
    keyedWindow(assignerOf(operator.assigner), {
      ...common,
      ...functions[operator.function!],
      ...firingOf(operator),
      evictor: operator.evictor && evictorOf(operator.evictor),
      lateData,
    }),
    map(({ key, value, start, end }) => `${key}${end < Infinity ? ` [${start},${end})` : ''}: ${list([value])}`),
  );
  return merge(results$, lateData.pipe(describeLate('late')));
};

export function assignerOf(assigner: Assigner) {
  switch (assigner.type) {
    case 'tumbling':
      return tumblingWindows(assigner.size, { offset: assigner.offset, time: assigner.time });
    case 'sliding':
      return slidingWindows(assigner.size, assigner.slide, { offset: assigner.offset, time: assigner.time });
    case 'session':
      return sessionWindows(assigner.gap, { time: assigner.time });
    case 'dynamicSession':
      return sessionWindows(({ value = 0 }: Event) => value + 1, { time: assigner.time });
    case 'count':
      return countWindows(assigner.size, assigner.slide);
    case 'global':
      return globalWindows();
    case 'calendar':
      return calendarWindows(assigner.unit, { timeZone: assigner.timeZone });
  }
}

export const firingOf = ({ trigger, purge, allowedLateness }: WindowOperator) => ({
  trigger: trigger && triggerOf(trigger),
  purge,
  allowedLateness,
});

/** The twin of ScriptedTrigger.java. */
const scriptedTrigger = {
  onElement({ value }: Event, { timers, timestamp, now }) {
    if (value === 3) timers.registerEventTime(timestamp + 2);
    if (value === 4) timers.registerProcessingTime(now + 2);
    return ['fire', 'purge', 'fire-and-purge'][value!] ?? 'continue';
  },
  onEventTime: () => 'fire',
  onProcessingTime: () => 'fire-and-purge',
};

function triggerOf(trigger: Trigger) {
  if (trigger.type === 'count') return countTrigger(trigger.count);
  if (trigger.type === 'scripted') return scriptedTrigger;
  const continuous =
    trigger.type === 'continuousEventTime' ? continuousEventTimeTrigger : continuousProcessingTimeTrigger;
  return continuous(trigger.interval);
}

function evictorOf(evictor: Evictor) {
  const options = { after: evictor.after };
  if (evictor.type === 'count') return countEvictor(evictor.count, options);
  if (evictor.type === 'time') return timeEvictor(evictor.size, options);
  return deltaEvictor(evictor.threshold, (event: Event, last: Event) => event.value! - last.value!, options);
}

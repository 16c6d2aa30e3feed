import type { Input, Operator, RecordStep, Scenario, Step } from '../scenario.js';
import type { Random } from './random.js';

export type Draft = Omit<Scenario, 'name'>;

/** Where a scenario stands in both kinds of time. */
export interface Moment {
  eventTime: number;
  clock: number;
}

export interface TimelineOptions {
  inputs?: Input[];
  /** Durations of the operator. Times are drawn this far from earlier times, give or take a millisecond. */
  spans?: number[];
  /** The share of steps, in percent, that move the clock. */
  clockSteps?: number;
  /** The share of records, in percent, that are drawn close to an earlier time rather than ahead of it. */
  disorder?: number;
  /** The watermarks at which something happens to a record with this timestamp. Many are drawn on or beside them. */
  deadlinesOf?(at: number): number[];
  keys?: string[];
  length?: number;
  decorate?(record: RecordStep, moment: Moment): Partial<RecordStep>;
}

export const timed = (side: 0 | 1 = 0): Input => ({ side, time: 'event' });

/** Mostly with explicit watermarks, which can be put exactly on a boundary. */
export function someInput(random: Random, side: 0 | 1 = 0): Input {
  return { ...timed(side), maxOutOfOrderness: random.maybe(25, random.int(0, 4)) };
}

/**
 * Draws the steps for an operator. Times are small and close together, and often start below zero, so that equal
 * timestamps, records exactly at the watermark and windows that just touch are the usual case.
 */
export function timeline(random: Random, operator: Operator, options: TimelineOptions = {}): Draft {
  const { inputs = [someInput(random)], spans = [], clockSteps = 0, disorder = 60, length = 30 } = options;
  const keys = options.keys ?? ['a', 'b', 'c'].slice(0, random.int(1, 3));
  const clock = random.int(1_000, 1_100);
  const moment = { eventTime: random.pick([-40, -12, -3, 0, 1, 100]), clock };
  const earlier = [moment.eventTime];
  const open = inputs.map((_, index) => index);
  const restores = random.pick([0, 0, 4, 12]);
  const mayFinish = inputs.every((input) => input.time === 'event' && !input.idleTimeout);
  /** The time of the next record, after a watermark that was aimed at it. */
  let revisit: number | undefined;

  const nearBoundary = () =>
    random.pick(earlier.slice(-4)) + random.pick([0, ...spans]) * random.pick([1, 1, -1]) + random.pick([-1, 0, 0, 1]);

  function nextStep(): Step {
    if (random.percent(restores)) {
      const downtime = clockSteps && random.pick([0, 0, 1, 7]);
      moment.clock += downtime;
      return { do: 'restore', downtime };
    }
    if (random.percent(clockSteps)) {
      const by = Math.max(1, random.pick([1, 2, 3, ...spans]) + random.pick([-1, 0, 0, 1]));
      moment.clock += by;
      return { do: 'clock', by };
    }
    const input = random.pick(open);
    if (mayFinish && open.length > 1 && random.percent(2)) {
      open.splice(open.indexOf(input), 1);
      return { do: 'finish', input };
    }
    const { time, maxOutOfOrderness, partitions } = inputs[input];
    const partition = partitions && random.int(0, partitions - 1);
    if (time === 'event' && maxOutOfOrderness === undefined && random.percent(30)) {
      const target = random.pick(earlier.slice(-3));
      const deadlines = options.deadlinesOf?.(target) ?? [];
      if (deadlines.length > 0 && random.percent(50)) {
        revisit = random.maybe(70, target);
        return { do: 'watermark', input, at: random.pick(deadlines) + random.pick([-1, 0, 0]), partition };
      }
      const at = random.percent(disorder) ? nearBoundary() : moment.eventTime - random.int(0, 3);
      earlier.push(at);
      return { do: 'watermark', input, at, partition };
    }
    moment.eventTime += random.int(0, 3);
    const at = revisit ?? (random.percent(disorder) ? nearBoundary() : moment.eventTime);
    revisit = undefined;
    earlier.push(at);
    const record: RecordStep = { do: 'record', input, key: random.pick(keys), at, partition };
    return { ...record, ...options.decorate?.(record, moment) };
  }

  return { clock, inputs, operator, steps: [...random.list(length / 2, length, nextStep), { do: 'end' }] };
}

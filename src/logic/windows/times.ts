import type { HostContext } from '../../contract/context.js';
import { checkChoice, checkOption } from '../../core/checks.js';
import { StatefulError } from '../../core/errors.js';
import type { TimeDomain } from '../../format/slot.js';
import { END_OF_TIME } from '../../core/time.js';

export interface TimeOptions {
  /** Whether records go by their timestamps, or by the clock as they arrive. Default `'event'`. */
  readonly time?: TimeDomain | undefined;
}

export interface AlignmentOptions extends TimeOptions {
  /** Windows start at multiples of their size or slide since the epoch, plus this. Default 0. */
  readonly offset?: number | undefined;
}

/** About 10,000 years. With it, the bounds of a window around any timestamp are still exact integers. */
export const LONGEST = 3.2e14;

/** The last millisecond of a window. */
export function lastMoment(end: number): number {
  return end === Infinity ? END_OF_TIME : end - 1;
}

/** The latest of `offset + n * step` that is `time` or earlier. */
export function alignDown(time: number, step: number, offset: number): number {
  return Math.floor((time - offset) / step) * step + offset;
}

export function checkMilliseconds(name: string, value: unknown, least = 1): void {
  const valid = Number.isInteger(value) && (value as number) >= least && (value as number) <= LONGEST;
  checkOption(valid, name, value, `whole milliseconds, from ${least} to 10,000 years`);
}

export function checkOffset(offset: number, step: number): void {
  const valid = Number.isInteger(offset) && Math.abs(offset) < step;
  checkOption(valid, 'offset', offset, `whole milliseconds, above -${step} and below ${step}`);
}

export function timeDomainOf({ time = 'event' }: TimeOptions): TimeDomain {
  checkChoice('time', time, ['event', 'processing']);
  return time;
}

/** Returns the timestamp of a record that `use` is about to place in event time. */
export function checkEventTime(ctx: HostContext, use: string, timestamp: number): number {
  if (Math.abs(timestamp) < END_OF_TIME && ctx.output.timed) return timestamp;
  if (timestamp !== END_OF_TIME) throw ctx.noEventTime(use);
  const cause = 'this record is from the end of time, as the results of count and global windows are';
  throw new StatefulError('NO_EVENT_TIME', `${use} needs event time, but ${cause}. Add assignTimestamps after those.`);
}

import { map, type Observable, type SchedulerLike } from 'rxjs';
import { keyBy, type StatefulError } from 'rxjs-stateful';
import type { RecordStep } from '../scenario.js';

/** A record on its way through our operators. `ids` is the index of its step, or those of all that were reduced to it. */
export interface Event extends RecordStep {
  ids: string;
}

/** Builds a scenario's operator on the streams of its two sides, and describes all that it emits. */
export type Program<Operator> = (
  operator: Operator,
  sides: [Observable<Event>, Observable<Event>],
  common: CommonOptions,
) => Observable<string>;

export interface CommonOptions {
  uid: string;
  scheduler: SchedulerLike;
  onWarning(warning: StatefulError): void;
}

const ADVICE = ['WINDOW_NEVER_FIRES', 'TIMESTAMP_IN_SECONDS'];

/** Flink gives no warnings, so one of ours is a difference, unless it is only advice on the program. */
export function commonOptions(uid: string, scheduler: SchedulerLike, write: (line: string) => void): CommonOptions {
  return { uid, scheduler, onWarning: ({ code, message }) => ADVICE.includes(code) || write(`warning ${message}`) };
}

export const list = (events: Iterable<Event>) => `<${Array.from(events, (event) => event.ids).join(' ')}>`;

/** Flink's first and last moments are the extremes of a 64-bit integer. Both engines print them as infinite. */
export function time(moment: number | undefined): string {
  if (moment === undefined) return 'none';
  return String(Math.abs(moment) >= Number.MAX_SAFE_INTEGER ? moment * Infinity : moment);
}

export const byKey = () => keyBy((event: Event) => event.key);

export const describeLate = (output: string) =>
  map(({ key, value }: { key: string; value: Event }) => `${key}: ${output} ${value.ids}`);

import { map, merge, type Observable } from 'rxjs';
import { assignTimestamps, keyBy, matchPattern, pattern, sideOutput } from '../../operators/index.js';
import { restoreEverywhere } from '../support/restoreEverywhere.js';

// An event such as 'a10' is of kind a, at time 10. One such as 'a10y' has the key y.
export const timeOf = (event: string) => parseInt(event.slice(1));
export const keyOf = (event: string) => event.replace(/^.-?\d+/, '');
export const is = (kinds: string) => (event: string) => kinds.includes(event[0]);

/** A first stage, which takes the events whose kind is its name. */
export const begin = <Name extends string>(name: Name) => pattern<string>().begin(name).where(is(name));

export const listed = (match: Record<string, unknown[]>) => Object.values(match).flat().join(' ');

/** Matches as their events, and partial matches that time out with a `!` in front. */
export function matches(events: Observable<string>, sought, options = {}, maxOutOfOrderness = 0): Observable<string> {
  const timedOut = sideOutput<{ value: Record<string, unknown[]> }>();
  return merge(
    events.pipe(
      assignTimestamps(timeOf, { uid: 'time', maxOutOfOrderness }),
      keyBy(keyOf),
      matchPattern(sought, { uid: 'pattern', timedOut, ...options }),
      map(({ value }) => listed(value)),
    ),
    timedOut.pipe(map(({ value }) => `!${listed(value)}`)),
  );
}

/** The same, with a restore at every position. */
export const found = (events: string, sought, options = {}, maxOutOfOrderness = 0) =>
  restoreEverywhere(events.split(' '), (source) => matches(source, sought, options, maxOutOfOrderness));

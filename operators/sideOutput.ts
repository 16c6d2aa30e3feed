import type { Observable } from 'rxjs';
import type { SideTarget } from '../src/contract/context.js';
import { sideOutputObservable } from './glue/multicastObservables.js';

export type SideOutput<T> = Observable<T> & SideTarget<T>;

/**
 * Makes a second output for an operator, for late records, alerts or anything else of another type.
 *
 * ```text
 * --1---2---3---4---|
 *    keyedProcess        ctx.output(odd, value) for odd values
 * ------2-------4---|    main output
 * --1-------3-------|    odd
 * ```
 *
 * It carries time and barriers like a main output, and ends as its owner does. It has one live owner at a time. What
 * is sent while it has no subscriber is dropped, except while the owner is being subscribed to: up to a million such
 * records are kept to the end of the tick, so `merge(main$, side)` gets them in either order.
 *
 * @example
 * const late = sideOutput<Keyed<string, Click>>();
 * const counts$ = clicks$.pipe(keyedWindow(tumblingWindows(60_000), { reduce, lateData: late }));
 * merge(counts$, late).subscribe(console.log);
 */
export function sideOutput<T>(): SideOutput<T> {
  return sideOutputObservable<T>() as SideOutput<T>;
}

import type { MonoTypeOperatorFunction } from 'rxjs';
import { forkObservable } from './glue/multicastObservables.js';

/**
 * `share()` that links every branch from the start: each gets all records, time and barriers, even from a synchronous
 * source, and the slowest sets the pace.
 *
 * ```text
 * --a---b---|
 *    fork()
 * --a---b---|
 * --a---b---|
 * ```
 *
 * Branches that meet again in one of our operators, such as `checkpointable`, are all linked before any record flows.
 * Other branches that are subscribed to in the same tick get what they missed. It keeps no state. As with `share()`, a
 * later branch misses what came before, and the source is subscribed to afresh once it has ended or has no branch.
 *
 * @example
 * const clicks$ = source$.pipe(assignTimestamps((click) => click.at), fork());
 * merge(clicks$.pipe(perUser), clicks$.pipe(perPage)).pipe(checkpointable({ storage }));
 */
export function fork<T>(): MonoTypeOperatorFunction<T> {
  return forkObservable;
}

/**
 * RxJS's operators with their state in the checkpoint. Each has RxJS's name and arguments, and takes options last.
 *
 * All differ from RxJS's in three ways:
 * - In a job, what they remember must be plain data or have a `codec`, and comes back from a checkpoint as a copy.
 * - In a job, an error that leaves one fails the job, even if `catchError` follows it.
 * - A value that a subscriber sends back into one waits until the result that caused it has been delivered.
 *
 * @module rxjs-stateful/durable
 */

export { bufferCount } from './bufferCount.js';
export { bufferTime } from './bufferTime.js';
export { combineLatestWith } from './combineLatestWith.js';
export { concatMap } from './concatMap.js';
export { debounceTime } from './debounceTime.js';
export { delay } from './delay.js';
export { distinct } from './distinct.js';
export { distinctUntilChanged } from './distinctUntilChanged.js';
export { exhaustMap } from './exhaustMap.js';
export { mergeMap } from './mergeMap.js';
export { pairwise } from './pairwise.js';
export { reduce } from './reduce.js';
export { scan, type ScanOptions } from './scan.js';
export { skip } from './skip.js';
export { switchMap } from './switchMap.js';
export { take } from './take.js';
export { throttleTime } from './throttleTime.js';
export { withLatestFrom } from './withLatestFrom.js';
export type { FlattenOptions } from './shared/flatten.js';
export type { DurableOptions } from './shared/options.js';

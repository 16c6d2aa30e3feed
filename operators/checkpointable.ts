import type { MonoTypeOperatorFunction } from 'rxjs';
import { jobObservable, type CheckpointableOptions } from './glue/jobObservable.js';

export type { CheckpointableOptions };

/**
 * Makes everything upstream a job, whose state is saved in checkpoints and restored at each subscription.
 *
 * ```text
 * --a--a--a--#             --a--a--|       counted per key
 * -------B                                 barriers
 *    checkpointable, retry
 * --1--2--3----------------- 3--4--|       the count goes on from the checkpoint
 * ```
 *
 * With replayable sources, state is exactly-once, and so is what transactional sinks write. With other sources, what
 * came after the last checkpoint is lost. A value that has left this operator may come again after a restore. Stock
 * operators that remember values, such as `scan`, are in no checkpoint.
 *
 * Completion takes a last checkpoint. An error keeps nothing past the one before, nor does an unsubscribe, unless
 * `onUnsubscribe` is `'checkpoint'`. A subscription waits for a job on the same storage that is finishing.
 *
 * @example
 * pipeline$.pipe(checkpointable({ storage: fileStorage('.state'), interval: 1_000 }), retry({ delay: 1_000 }));
 */
export function checkpointable<T>(options: CheckpointableOptions): MonoTypeOperatorFunction<T> {
  return (source) => jobObservable(source, options, 'checkpointable');
}

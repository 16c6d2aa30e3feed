import type { MonoTypeOperatorFunction } from 'rxjs';
import { WATERMARK_OPTIONS, type WatermarkOptions } from '../src/logic/time/timestampOptions.js';
import { TimestampAssigner } from '../src/logic/time/timestampAssigner.js';
import { operatorObservable, type OperatorOptions } from './glue/operatorObservable.js';

export interface AssignTimestampsOptions<T> extends OperatorOptions, WatermarkOptions<T> {}

/**
 * Gives each value its event time, and follows it with a watermark. Both travel beside the values, which stay as they
 * are, through any synchronous stock operators to the next of ours.
 *
 * ```text
 * --10------30------20------|
 *   assignTimestamps((at) => at, { maxOutOfOrderness: 5 })
 * --10------30------20------|
 *      4       24                the watermark: highest timestamp - 5 - 1
 * ```
 *
 * It passes late records on; the operators after it decide about them. It keeps one number for each partition. With a
 * `uid` those are checkpointed, so that time moves after a restore exactly as it would have without one.
 *
 * @param select Returns milliseconds since the epoch, or a Date.
 * @example
 * readings$.pipe(assignTimestamps((reading) => reading.takenAt, { maxOutOfOrderness: 3_000 }));
 */
export function assignTimestamps<T>(
  select: (value: T) => number | Date,
  options: AssignTimestampsOptions<T> = {},
): MonoTypeOperatorFunction<T> {
  return (source) =>
    operatorObservable({
      name: 'assignTimestamps',
      options,
      known: WATERMARK_OPTIONS,
      sources: [source],
      create: (host) => new TimestampAssigner(host, select, options),
    });
}

import type { SideTarget } from '../../contract/context.js';
import { checkDuration, checkOption, checkOptionalFunctions } from '../../core/checks.js';

export interface WatermarkOptions<T> {
  /** How far a record may lag behind the highest timestamp so far and still be on time. Default 0. */
  readonly maxOutOfOrderness?: number | undefined;
  /** Makes the watermark that follows a record, if any. When given, it is the only source of watermarks. */
  readonly watermark?: ((value: T, timestamp: number) => number | undefined) | undefined;
  /** Keeps a watermark for each partition, and hands on the lowest. */
  readonly partitionBy?: ((value: T) => unknown) | undefined;
  /** The partitions to wait for from the start. Others count from their first record. */
  readonly partitions?: readonly unknown[] | undefined;
  /** After this much silence an input, or a partition, stops holding time back. */
  readonly idleTimeout?: number | undefined;
  /**
   * Lets event time follow the clock once all has been silent for this long, so that the last window closes. `true`
   * means `idleTimeout`, or else one second. Results then depend on timing.
   */
  readonly advanceWhenIdle?: boolean | number | undefined;
  /** A record stamped further than this past the clock is rejected, and moves nothing. */
  readonly maxFutureSkew?: number | undefined;
  /** Gets the records that `maxFutureSkew` rejects. Without it they are dropped, with a warning. */
  readonly rejected?: SideTarget<T> | undefined;
}

export const WATERMARK_OPTIONS = [
  'maxOutOfOrderness',
  'watermark',
  'partitionBy',
  'partitions',
  'idleTimeout',
  'advanceWhenIdle',
  'maxFutureSkew',
  'rejected',
];

export function checkWatermarkOptions(options: WatermarkOptions<never>): void {
  const {
    maxOutOfOrderness = 0,
    partitionBy,
    partitions,
    idleTimeout,
    advanceWhenIdle,
    maxFutureSkew,
    rejected,
  } = options;
  checkDuration('maxOutOfOrderness', maxOutOfOrderness, 'zero or more');
  checkOptionalFunctions(options, 'watermark', 'partitionBy');
  if (partitions !== undefined) {
    checkOption(Array.isArray(partitions), 'partitions', partitions, 'an array');
    checkOption(partitionBy !== undefined, 'partitionBy', partitionBy, 'a function, since partitions is given');
  }
  if (idleTimeout !== undefined) checkDuration('idleTimeout', idleTimeout);
  if (typeof (advanceWhenIdle ?? false) !== 'boolean') checkDuration('advanceWhenIdle', advanceWhenIdle);
  if (maxFutureSkew !== undefined || rejected !== undefined)
    checkDuration('maxFutureSkew', maxFutureSkew, 'zero or more');
}

/** How long all must be silent before event time follows the clock. */
export function quietPeriod({ advanceWhenIdle, idleTimeout = 1_000 }: WatermarkOptions<never>): number {
  return advanceWhenIdle === true ? idleTimeout : advanceWhenIdle || Infinity;
}

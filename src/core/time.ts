/** The timestamp of a record that has none. */
export const NO_TIMESTAMP = NaN;

/** The timestamp of a record that an asynchronous stock operator parted from its time. It fails where time is used. */
export const LOST_TIMESTAMP = -Infinity;

/** The first and last moments that a timer can be set for: where Flink has `Long.MIN_VALUE` and `Long.MAX_VALUE`. */
export const START_OF_TIME = Number.MIN_SAFE_INTEGER;
export const END_OF_TIME = Number.MAX_SAFE_INTEGER;

export function hasTimestamp(timestamp: number): boolean {
  return timestamp > LOST_TIMESTAMP;
}

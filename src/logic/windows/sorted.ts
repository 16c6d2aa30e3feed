// Searches in ascending arrays of times.

/** How many of `times` are `time` or earlier. Most records are the newest so far, so the end is tried first. */
export function countThrough(times: readonly number[], time: number): number {
  let low = 0;
  let high = times.length;
  if (high === 0 || times[high - 1] <= time) return high;
  while (low < high) {
    const middle = (low + high) >>> 1;
    if (times[middle] <= time) low = middle + 1;
    else high = middle;
  }
  return low;
}

/** How many of `times` are earlier than `time`. */
export function countBefore(times: readonly number[], time: number): number {
  let low = 0;
  let high = times.length;
  while (low < high) {
    const middle = (low + high) >>> 1;
    if (times[middle] < time) low = middle + 1;
    else high = middle;
  }
  return low;
}

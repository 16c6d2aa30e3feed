/** March 1973. Smaller times are far more likely to be those of a test than dates. */
const EARLIEST_DATE = 1e11;
const LATEST_DATE = 8.64e15;

const UNITS = [
  [86_400_000, 'days'],
  [3_600_000, 'h'],
  [60_000, 'min'],
  [1_000, 's'],
] as const;

export function showTime(time: number): string {
  if (time > LATEST_DATE) return 'the end of time';
  return time < EARLIEST_DATE ? String(time) : new Date(time).toISOString();
}

export function showDuration(duration: number): string {
  const [size, unit] = UNITS.find(([size]) => duration >= 2 * size) ?? [1, 'ms'];
  return `${Number((duration / size).toFixed(1))} ${unit}`;
}

export function showCount(count: number, noun: string): string {
  return `${count.toLocaleString('en-US')} ${noun}${count === 1 ? '' : 's'}`;
}

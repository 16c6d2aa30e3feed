const compact = new Intl.NumberFormat('en', { notation: 'compact', maximumSignificantDigits: 3 });

export const NONE = '–';

/** @param {number | undefined} value */
export function count(value) {
  return value?.toLocaleString('en') ?? NONE;
}

/** @param {number | null | undefined} value */
export function roughly(value) {
  return typeof value === 'number' ? compact.format(value < 10 ? Number(value.toFixed(1)) : Math.round(value)) : NONE;
}

/** @param {number} size */
export function bytes(size) {
  const power = Math.min(4, Math.floor(Math.log10(Math.max(1, size)) / 3));
  return `${Number((size / 1_000 ** power).toFixed(1))} ${['B', 'kB', 'MB', 'GB', 'TB'][power]}`;
}

/**
 * In UTC. A time before 1973 is far more likely to be a test's than a date, and stays a number.
 *
 * @param {number | null | undefined} time
 */
export function moment(time) {
  if (typeof time !== 'number') return NONE;
  if (time > 8.64e15) return 'end of time';
  return time < 1e11 ? String(Math.round(time)) : new Date(time).toISOString().slice(0, -5).replace('T', ' ');
}

/** @param {number} time */
export function timeOfDay(time) {
  return new Date(time).toISOString().slice(11, 19);
}

import { isMap, isSet } from '../../src/core/realms.js';

/** Values with a codec may hold cycles. Few others are this deep, so they need not pay for the look-out. */
const SHALLOW = 4;
const MAX_DEPTH = 1_000;

/** Roughly the bytes of heap that a value takes. */
export function weigh(value: unknown, depth = 0, seen?: Set<object>): number {
  if (typeof value === 'string') return 24 + value.length;
  if (typeof value !== 'object' || value === null || depth > MAX_DEPTH || seen?.has(value)) return 12;
  const visited = depth < SHALLOW ? undefined : (seen ?? new Set<object>()).add(value);
  let bytes = 40;
  if (Array.isArray(value)) {
    // A long list of numbers, such as a directory of pages, must not be walked at each change to its row.
    if (value.length > 64 && typeof value[0] === 'number' && typeof value.at(-1) === 'number') return 12 * value.length;
    for (let at = 0; at < value.length; at++) bytes += weigh(value[at], depth + 1, visited);
  } else if (isSet(value) || isMap(value)) {
    for (const item of value as Iterable<unknown>) bytes += weigh(item, depth + 1, visited);
  } else if (ArrayBuffer.isView(value) || value instanceof ArrayBuffer) bytes += 160 + value.byteLength;
  else for (const name in value) bytes += weigh(value[name as keyof object], depth + 1, visited);
  return bytes;
}

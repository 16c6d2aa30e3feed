import { isPlainObject } from '../../../core/json.js';
import type { Codec } from '../../../format/slot.js';

/** Few accumulators are deeper, so they need not pay for the look-out for cycles. */
const SHALLOW = 3;

/**
 * A slice serves many windows, and `merge` may change its arguments or keep parts of them, so it gets a copy. An
 * instance of the user's own class can be copied only through a codec.
 */
export function copyAccumulator(accumulator: unknown, codec: Codec<unknown> | undefined): unknown {
  if (typeof accumulator !== 'object') return accumulator;
  return codec ? codec.decode(copy(codec.encode(accumulator), 0)) : copy(accumulator, 0);
}

function copy(value: unknown, depth: number, copies?: Map<object, unknown>): unknown {
  if (typeof value !== 'object' || value === null) return value;
  const known = depth < SHALLOW ? undefined : (copies ?? new Map<object, unknown>());
  if (known?.has(value)) return known.get(value);

  if (Array.isArray(value) || isPlainObject(value)) {
    const result = shallowCopy(value);
    known?.set(value, result);
    if (Array.isArray(result))
      for (let at = 0; at < result.length; at++) result[at] = copy(result[at], depth + 1, known);
    else
      for (const name in result)
        if (typeof result[name] === 'object') result[name] = copy(result[name], depth + 1, known);
    return result;
  }
  // Members of a set and keys of a map are compared by identity, so they stay as they are.
  if (value.constructor === Set) return new Set(value as Set<unknown>);
  if (value.constructor === Map) {
    const result = new Map();
    known?.set(value, result);
    for (const [key, item] of value as Map<unknown, unknown>) result.set(key, copy(item, depth + 1, known));
    return result;
  }
  if (value instanceof Date) return new Date(value);
  // A Buffer's own slice would share the bytes.
  if (value instanceof Uint8Array) return Uint8Array.prototype.slice.call(value);
  return ArrayBuffer.isView(value) || value instanceof ArrayBuffer ? structuredClone(value) : value;
}

function shallowCopy(value: object): unknown[] | Record<string, unknown> {
  if (Array.isArray(value)) return (value as unknown[]).slice();
  if (Object.getPrototypeOf(value) !== null) return { ...value };
  return Object.assign(Object.create(null) as Record<string, unknown>, value);
}

import { isObject } from './checks.js';
import { messageOf } from './errors.js';
import { isPlainObject, type Json } from './json.js';
import { builtInName } from './properties.js';
import { isDate } from './realms.js';

const MAX_DEPTH = 100;

/**
 * Any value as JSON, for people to read. Plain JSON stays as it is, and what JSON cannot hold is described in its
 * place: `"10n"`, `"NaN"`, `{ "[Map]": [[key, value]] }`, `"[Circular]"`.
 */
export function readableJson(value: unknown, ancestors: readonly object[] = []): Json {
  if (value === null || typeof value === 'string' || typeof value === 'boolean') return value;
  if (typeof value === 'number') return Number.isFinite(value) ? value : String(value);
  if (typeof value === 'bigint') return `${value.toString()}n`;
  if (typeof value === 'symbol') return value.toString();
  if (!isObject(value)) return `[${typeof value}]`;
  if (ancestors.includes(value)) return '[Circular]';
  if (ancestors.length === MAX_DEPTH) return '[Too deep]';
  try {
    return describeObject(value, (part) => readableJson(part, [...ancestors, value]));
  } catch (error) {
    return `[Unreadable: ${messageOf(error)}]`;
  }
}

function describeObject(value: Record<string, unknown>, describe: (part: unknown) => Json): Json {
  if (isDate(value)) return Number.isNaN(value.getTime()) ? 'Invalid Date' : value.toISOString();
  if (typeof value.toJSON === 'function') return describe((value as { toJSON(): unknown }).toJSON());
  if (Array.isArray(value)) return Array.from(value, describe);
  const type = isPlainObject(value) ? 'Object' : builtInName(value);
  const given: object = type === 'ArrayBuffer' ? new Uint8Array(value as unknown as ArrayBuffer) : value;
  if (type === 'Map' || type === 'Set' || (ArrayBuffer.isView(given) && Symbol.iterator in given))
    return { [`[${type}]`]: Array.from(given as Iterable<unknown>, describe) };
  const own = type === 'Error' ? { name: value.name, message: value.message, ...value } : value;
  const entries = Object.entries(own).filter(([, part]) => part !== undefined);
  if (entries.length === 0 && !isPlainObject(value))
    return type === 'RegExp' ? RegExp.prototype.toString.call(value) : `[${value.constructor.name}]`;
  return Object.fromEntries(entries.map(([name, part]) => [name, describe(part)]));
}

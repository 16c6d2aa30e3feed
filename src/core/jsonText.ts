import { isObject } from './checks.js';
import { isPlainObject } from './json.js';
import { isDate } from './realms.js';
import { builtInName, enumerableExtra, pathStep } from './properties.js';

/** What `JSON.stringify` would write as something else or leave out, and where: "a Map at value.counts". */
export function lostInJson(value: unknown): string | undefined {
  const loss = lossIn(value);
  return loss && `${loss.what} at value${loss.path}`;
}

interface Loss {
  readonly what: string;
  readonly path: string;
}

/** `value` has been through `JSON.stringify`, so it has no cycle. `converted` is set for what a `toJSON` gave. */
function lossIn(value: unknown, converted = false): Loss | undefined {
  if (!isObject(value)) {
    if (typeof value === 'number') return Number.isFinite(value) ? undefined : { what: String(value), path: '' };
    return typeof value === 'symbol' || typeof value === 'function'
      ? { what: `a ${typeof value}`, path: '' }
      : undefined;
  }
  if (typeof value.toJSON === 'function') {
    if (isDate(value)) return Number.isNaN(value.getTime()) ? { what: 'an invalid Date', path: '' } : undefined;
    if (!converted && !ArrayBuffer.isView(value)) return lossIn((value as { toJSON(): unknown }).toJSON(), true);
  }
  if (ArrayBuffer.isView(value) && 'length' in value) {
    return builtInName(value).startsWith('Float') ? lossIn(Array.from(value as unknown as Float64Array)) : undefined;
  }
  if (typeof value.next === 'function' && Symbol.iterator in value) return { what: 'an iterator', path: '' };
  if (hasUnwrittenContents(value)) return { what: `an instance of ${value.constructor.name}`, path: '' };
  const extra = enumerableExtra(value);
  if (extra !== undefined) {
    const what = typeof extra === 'symbol' ? 'a property under a symbol' : 'a property added to an array';
    return { what, path: pathStep(extra) };
  }
  for (const name of Array.isArray(value) ? value.keys() : Object.keys(value)) {
    const part = value[name];
    const loss = isMeantToBeLeftOut(name, part) ? undefined : lossIn(part);
    if (loss) return { what: loss.what, path: pathStep(name) + loss.path };
  }
  return undefined;
}

/** A method is no data, and `null` for the bounds of a window that has none loses nothing. */
function isMeantToBeLeftOut(name: string | number, part: unknown): boolean {
  if (typeof part === 'function') return typeof name === 'string';
  return name === 'start' ? part === -Infinity : name === 'end' && part === Infinity;
}

function hasUnwrittenContents(value: object): boolean {
  if (Array.isArray(value) || isPlainObject(value)) return false;
  const type = builtInName(value);
  if (type === 'Map' || type === 'Set') return (value as Set<unknown>).size > 0;
  if (type === 'Number' || type === 'String' || type === 'Boolean') return false;
  if (type === 'Error') return !Object.keys(value).includes('message');
  // An instance with methods and no public field keeps what it has in private.
  return Object.keys(value).length === 0 && Object.getOwnPropertyNames(Object.getPrototypeOf(value)).length > 1;
}

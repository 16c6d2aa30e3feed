import { StatefulError } from './errors.js';
import { builtInName, hiddenInBuiltIn, hiddenInObject, pathStep, type HiddenProperty } from './properties.js';
import { isDate } from './realms.js';

// Tagged JSON: what JSON cannot hold is written as { "$": tag, "v": payload }. docs/format.md lists the tags.

export type Json = null | boolean | number | string | Json[] | { [property: string]: Json };

/** The method by which an instance of ours gives the plain data that stands for it in a checkpoint. */
export const STORED_FORM = /* @__PURE__ */ Symbol('stored form');

/** Counted in levels of the stored form, so that all that is written can also be read on an ordinary stack. */
const MAX_DEPTH = 1_000;

const TYPED_ARRAYS: Record<string, (new (buffer: ArrayBuffer) => ArrayBufferView) | undefined> = {
  Int8Array,
  Uint8Array,
  Uint8ClampedArray,
  Int16Array,
  Uint16Array,
  Int32Array,
  Uint32Array,
  Float32Array,
  Float64Array,
  BigInt64Array,
  BigUint64Array,
};

class Unencodable extends Error {
  readonly path: string[] = [];
}

interface Walk {
  readonly ancestors: object[];
  /** Whether a getter, or a property that would be left out, is refused. */
  readonly whole: boolean;
}

/** A deep copy that `JSON.stringify` keeps exactly. `describe` names the value in the error for one that it cannot. */
export function toJson(value: unknown, describe: () => string = () => 'the value'): Json {
  try {
    return encode(value, 0, { ancestors: [], whole: true });
  } catch (error) {
    throw new StatefulError(
      'UNENCODABLE_STATE',
      `${describe()} holds ${faultOf(error)}, which cannot be saved. Store plain data, or give it a codec.`,
    );
  }
}

/** The first part that is not plain data, such as "a function at value.add". Hidden properties do not count. */
export function notPlainIn(value: unknown): string | undefined {
  try {
    encode(value, 0, { ancestors: [], whole: false });
    return undefined;
  } catch (error) {
    return faultOf(error);
  }
}

function faultOf(error: unknown): string {
  if (!(error instanceof Unencodable)) throw error;
  return `${error.message} at value${error.path.reverse().slice(0, 8).join('')}${error.path.length > 8 ? '...' : ''}`;
}

function refuse(hidden: HiddenProperty | undefined): void {
  if (!hidden) return;
  const error = new Unencodable(hidden.what);
  error.path.push(pathStep(hidden.name));
  throw error;
}

function encode(value: unknown, depth: number, walk: Walk): Json {
  switch (typeof value) {
    case 'string':
    case 'boolean':
      return value;
    case 'number':
      if (Object.is(value, -0)) return { $: 'number', v: '-0' };
      return Number.isFinite(value) ? value : { $: 'number', v: String(value) };
    case 'undefined':
      return { $: 'undefined' };
    case 'bigint':
      return { $: 'bigint', v: value.toString() };
    case 'object': {
      if (value === null) return null;
      const { ancestors } = walk;
      if (ancestors.includes(value)) throw new Unencodable('a cycle');
      checkDepth(depth);
      ancestors.push(value);
      const json = encodeObject(value, depth + 1, walk);
      ancestors.pop();
      return json;
    }
    default:
      throw new Unencodable(`a ${typeof value}`);
  }
}

function checkDepth(depth: number): void {
  if (depth >= MAX_DEPTH) throw new Unencodable(`over ${MAX_DEPTH} levels of nesting`);
}

function encodeAt(step: string | number, value: unknown, depth: number, walk: Walk): Json {
  try {
    return encode(value, depth, walk);
  } catch (error) {
    if (error instanceof Unencodable) error.path.push(pathStep(step));
    throw error;
  }
}

function encodeObject(value: object, depth: number, walk: Walk): Json {
  // Classes are told by name, not identity, because test runners such as Jest load code in a realm of its own.
  const prototype = Object.getPrototypeOf(value) as { constructor?: { name: string } } | null;
  const type = prototype === null ? 'Dictionary' : prototype.constructor?.name;
  if (type === 'Array' && Array.isArray(value)) {
    if (walk.whole) refuse(hiddenInBuiltIn(value));
    if (hasHoles(value)) {
      return encodeProperties(type, value, [...Object.keys(value).filter(isIndex), 'length'], depth, walk);
    }
    return encodeElements(value, depth, walk);
  }
  if (prototype === null || (type === 'Object' && isPlainObject(value))) {
    if (walk.whole) refuse(hiddenInObject(value));
    const properties = value as Record<string, unknown>;
    const names = Object.keys(value);
    if (prototype === null || names.includes('$') || names.includes('__proto__')) {
      return encodeProperties(type as string, value, names, depth, walk);
    }
    const copy: Record<string, Json> = {};
    for (const name of names) copy[name] = encodeAt(name, properties[name], depth, walk);
    return copy;
  }
  if (STORED_FORM in value) return encode((value[STORED_FORM] as () => unknown).call(value), depth, walk);
  const json = encodeBuiltIn(type, value, depth, walk);
  if (walk.whole) refuse(hiddenInBuiltIn(value));
  return json;
}

function encodeElements(elements: unknown[], depth: number, walk: Walk): Json[] {
  const copy: Json[] = [];
  for (let index = 0; index < elements.length; index++) copy.push(encodeAt(index, elements[index], depth, walk));
  return copy;
}

function encodeBuiltIn(type: string | undefined, value: object, depth: number, walk: Walk): Json {
  // Fake timers make dates of a subclass, and name the real class on each of them.
  if (isDate(value) && value.constructor.name === 'Date') return { $: 'Date', v: toJson(value.getTime()) };
  const builtIn = builtInName(value);
  if (type === builtIn || (type === 'Buffer' && builtIn === 'Uint8Array')) {
    if (type === 'Set') return { $: type, v: encodeElements([...(value as Set<unknown>)], depth + 1, walk) };
    if (type === 'Map') return { $: type, v: encodeEntries(value as Map<unknown, unknown>, depth + 1, walk) };
    if (type === 'ArrayBuffer') return { $: type, v: toBase64(new Uint8Array(value as ArrayBuffer)) };
    if (ArrayBuffer.isView(value) && builtIn in TYPED_ARRAYS) {
      return { $: type, v: toBase64(new Uint8Array(value.buffer, value.byteOffset, value.byteLength)) };
    }
  }
  throw new Unencodable(`an instance of ${type || 'an unnamed class'}`);
}

/** The pairs are ours, so they are spared the search for hidden properties. */
function encodeEntries(map: Map<unknown, unknown>, depth: number, walk: Walk): Json[] {
  if (map.size > 0) checkDepth(depth);
  const pairs: Json[] = [];
  try {
    for (const pair of map) pairs.push(encodeElements(pair, depth + 1, walk));
  } catch (error) {
    if (error instanceof Unencodable) error.path.push(pathStep(pairs.length));
    throw error;
  }
  return pairs;
}

function encodeProperties(tag: string, value: object, names: string[], depth: number, walk: Walk): Json {
  return { $: tag, v: names.map((name) => [name, encodeAt(name, value[name as keyof object], depth + 2, walk)]) };
}

function hasHoles(array: unknown[]): boolean {
  for (let index = 0; index < array.length; index++) if (!(index in array)) return true;
  return false;
}

function isIndex(name: string): boolean {
  return /^\d+$/.test(name);
}

export function isPlainObject(value: object): boolean {
  const prototype: unknown = Object.getPrototypeOf(value);
  return prototype === null || Object.getPrototypeOf(prototype) === null;
}

/** The inverse of `toJson`. It leaves its argument as it is. */
export function fromJson(json: Json): unknown {
  try {
    return decode(json);
  } catch (cause) {
    const message = 'a saved value is in no form that this release writes. Restore the checkpoint from a backup.';
    throw new StatefulError('CHECKPOINT_DAMAGED', message, { cause });
  }
}

function decode(json: Json): unknown {
  if (typeof json !== 'object' || json === null) return json;
  if (Array.isArray(json)) return json.map(decode);
  if ('$' in json) return untag(json.$ as string, json.v);
  const copy: Record<string, unknown> = {};
  for (const name of Object.keys(json)) {
    check(name !== '__proto__');
    copy[name] = decode(json[name]);
  }
  return copy;
}

function untag(tag: string, payload: Json): unknown {
  switch (tag) {
    case 'undefined':
      return undefined;
    case 'number':
      check(typeof payload === 'string' && /^(-0|NaN|-?Infinity)$/.test(payload));
      return Number(payload);
    case 'bigint':
      check(typeof payload === 'string' && /^-?\d+$/.test(payload));
      return BigInt(payload);
    case 'Date': {
      const time = decode(payload);
      check(typeof time === 'number');
      return new Date(time);
    }
    case 'Set':
      check(Array.isArray(payload));
      return new Set(payload.map(decode));
    case 'Map':
      return new Map(decodePairs(payload, () => true));
    case 'Object':
      return Object.fromEntries(decodePairs(payload, (name) => typeof name === 'string'));
    case 'Dictionary':
      return Object.setPrototypeOf(untag('Object', payload), null);
    case 'Array': {
      const properties = decodePairs(
        payload,
        (name) => name === 'length' || (typeof name === 'string' && isIndex(name)),
      );
      return Object.assign([], Object.fromEntries(properties));
    }
    case 'ArrayBuffer':
      return fromBase64(payload);
    case 'Buffer': {
      const { Buffer } = globalThis as { Buffer?: { from(buffer: ArrayBuffer): Uint8Array } };
      return Buffer ? Buffer.from(fromBase64(payload)) : untag('Uint8Array', payload);
    }
  }
  const TypedArray = Object.hasOwn(TYPED_ARRAYS, tag) ? TYPED_ARRAYS[tag] : undefined;
  check(TypedArray !== undefined);
  return new TypedArray(fromBase64(payload));
}

function decodePairs(payload: Json, isKey: (key: Json) => boolean): [unknown, unknown][] {
  check(Array.isArray(payload));
  return payload.map((pair) => {
    check(Array.isArray(pair) && pair.length === 2 && isKey(pair[0]));
    return [decode(pair[0]), decode(pair[1])];
  });
}

function check(wellFormed: boolean): asserts wellFormed {
  if (!wellFormed) throw new TypeError('unknown tag or malformed payload');
}

function toBase64(bytes: Uint8Array): string {
  let binary = '';
  for (let at = 0; at < bytes.length; at += 8192) {
    binary += String.fromCharCode.apply(null, bytes.subarray(at, at + 8192) as unknown as number[]);
  }
  return btoa(binary);
}

function fromBase64(text: Json): ArrayBuffer {
  check(typeof text === 'string');
  const binary = atob(text);
  const bytes = new Uint8Array(binary.length);
  for (let at = 0; at < bytes.length; at++) bytes[at] = binary.charCodeAt(at);
  return bytes.buffer;
}

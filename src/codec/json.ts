import { StatefulError } from '../errors.js';

// Tagged JSON: what JSON cannot hold is written as { "$": tag, "v": payload }. docs/format.md lists the tags.

export type Json = null | boolean | number | string | Json[] | { [property: string]: Json };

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

/** A deep copy that `JSON.stringify` keeps exactly. `describe` names the value in the error for one that it cannot. */
export function toJson(value: unknown, describe: () => string = () => 'the value'): Json {
  try {
    return encode(value, 0);
  } catch (error) {
    if (!(error instanceof Unencodable)) throw error;
    const path = error.path.reverse().slice(0, 8).join('') + (error.path.length > 8 ? '...' : '');
    throw new StatefulError(
      'UNENCODABLE_STATE',
      `${describe()} holds ${error.message} at value${path}, which cannot be saved. Store plain data, or give it a codec.`,
    );
  }
}

function encode(value: unknown, depth: number): Json {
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
    case 'object':
      if (value === null) return null;
      if (depth >= MAX_DEPTH) throw new Unencodable(`a cycle, or over ${MAX_DEPTH} levels of nesting,`);
      return encodeObject(value, depth + 1);
    default:
      throw new Unencodable(`a ${typeof value}`);
  }
}

function encodeAt(step: string | number, value: unknown, depth: number): Json {
  try {
    return encode(value, depth);
  } catch (error) {
    if (error instanceof Unencodable) error.path.push(typeof step === 'number' ? `[${step}]` : `.${step}`);
    throw error;
  }
}

function encodeObject(value: object, depth: number): Json {
  // Classes are told by name, not identity, because test runners such as Jest load code in a realm of its own.
  const prototype = Object.getPrototypeOf(value) as { constructor?: { name: string } } | null;
  const type = prototype === null ? 'Dictionary' : prototype.constructor?.name;
  if (type === 'Array' && Array.isArray(value)) {
    const copy: Json[] = [];
    for (let index = 0; index < value.length; index++) {
      copy.push(index in value ? encodeAt(index, value[index], depth) : { $: 'hole' });
    }
    return copy;
  }
  if (prototype === null || (type === 'Object' && isPlainObject(value))) {
    const properties = value as Record<string, unknown>;
    const names = Object.keys(value);
    if (prototype === null || names.includes('$') || names.includes('__proto__')) {
      return { $: type as string, v: names.map((name) => [name, encodeAt(name, properties[name], depth)]) };
    }
    const copy: Record<string, Json> = {};
    for (const name of names) copy[name] = encodeAt(name, properties[name], depth);
    return copy;
  }
  const builtIn = Object.prototype.toString.call(value).slice(8, -1);
  if (type === builtIn || (type === 'Buffer' && builtIn === 'Uint8Array')) {
    if (type === 'Date') return { $: type, v: encode((value as Date).getTime(), depth) };
    if (type === 'Map' || type === 'Set') return { $: type, v: encodeObject([...(value as Set<unknown>)], depth) };
    if (type === 'ArrayBuffer') return { $: type, v: toBase64(new Uint8Array(value as ArrayBuffer)) };
    if (ArrayBuffer.isView(value) && builtIn in TYPED_ARRAYS) {
      return { $: type, v: toBase64(new Uint8Array(value.buffer, value.byteOffset, value.byteLength)) };
    }
  }
  throw new Unencodable(`an instance of ${type || 'an unnamed class'}`);
}

export function isPlainObject(value: object): boolean {
  const prototype: unknown = Object.getPrototypeOf(value);
  return prototype === null || Object.getPrototypeOf(prototype) === null;
}

/** The inverse of `toJson`. It leaves its argument as it is. */
export function fromJson(json: Json): unknown {
  if (typeof json !== 'object' || json === null) return json;
  if (Array.isArray(json)) {
    const array = json.map(fromJson);
    if (array.includes(HOLE)) array.forEach((item, index) => item === HOLE && Reflect.deleteProperty(array, index));
    return array;
  }
  if ('$' in json) return untag(json.$ as string, json.v);
  const copy: Record<string, unknown> = {};
  for (const name of Object.keys(json)) copy[name] = fromJson(json[name]);
  return copy;
}

const HOLE = Symbol();

function untag(tag: string, payload: Json): unknown {
  switch (tag) {
    case 'undefined':
      return undefined;
    case 'hole':
      return HOLE;
    case 'number':
      return Number(payload);
    case 'bigint':
      return BigInt(payload as string);
    case 'Date':
      return new Date(fromJson(payload) as number);
    case 'Set':
      return new Set(fromJson(payload) as unknown[]);
    case 'Map':
      return new Map(fromJson(payload) as [unknown, unknown][]);
    case 'Object':
      return Object.fromEntries(fromJson(payload) as [string, unknown][]);
    case 'Dictionary':
      return Object.setPrototypeOf(untag('Object', payload), null);
    case 'ArrayBuffer':
      return fromBase64(payload as string);
    case 'Buffer': {
      const { Buffer } = globalThis as { Buffer?: { from(buffer: ArrayBuffer): Uint8Array } };
      return Buffer ? Buffer.from(fromBase64(payload as string)) : untag('Uint8Array', payload);
    }
  }
  const TypedArray = Object.hasOwn(TYPED_ARRAYS, tag) ? TYPED_ARRAYS[tag] : undefined;
  if (TypedArray) return new TypedArray(fromBase64(payload as string));
  throw new StatefulError('CHECKPOINT_DAMAGED', 'a saved value has a tag that this release does not know.');
}

function toBase64(bytes: Uint8Array): string {
  let binary = '';
  for (let at = 0; at < bytes.length; at += 8192) {
    binary += String.fromCharCode.apply(null, bytes.subarray(at, at + 8192) as unknown as number[]);
  }
  return btoa(binary);
}

function fromBase64(text: string): ArrayBuffer {
  const binary = atob(text);
  const bytes = new Uint8Array(binary.length);
  for (let at = 0; at < bytes.length; at++) bytes[at] = binary.charCodeAt(at);
  return bytes.buffer;
}

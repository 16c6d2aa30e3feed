import { builtInName } from './properties.js';

// Jest loads code in a realm of its own. There `instanceof` fails for what Node's functions return, such as
// `structuredClone` and those of `node:fs`.

function isForeign(value: unknown, name: string): boolean {
  return typeof value === 'object' && !(value instanceof Object) && builtInName(value) === name;
}

export function isMap(value: unknown): value is Map<unknown, unknown> {
  return value instanceof Map || isForeign(value, 'Map');
}

export function isSet(value: unknown): value is Set<unknown> {
  return value instanceof Set || isForeign(value, 'Set');
}

export function isDate(value: unknown): value is Date {
  return value instanceof Date || isForeign(value, 'Date');
}

export function isError(value: unknown): value is Error {
  return value instanceof Error || isForeign(value, 'Error');
}

/** The memory of an ArrayBuffer, or of any view of one. */
export function bytesOf(value: object): Uint8Array | undefined {
  if (ArrayBuffer.isView(value)) return new Uint8Array(value.buffer, value.byteOffset, value.byteLength);
  // Jest gives its realm Node's ArrayBuffer, so this class may be the foreign one.
  return builtInName(value) === 'ArrayBuffer' ? new Uint8Array(value as ArrayBuffer) : undefined;
}

import { showKeyId, type KeyId } from '../../src/core/keys.js';
import { StatefulError } from '../../src/core/errors.js';

/** Keys on disk sort by space, then group, then id as `compareKeyIds` does. Without an id, it is a group's lower bound. */
export interface DiskKey {
  readonly space: number;
  readonly group: number;
  readonly id?: KeyId;
}

/** One row for each key. It is the only space without groups. */
export const ROWS = 0;
/** Grouped by the number of their table. */
export const ENTRIES = 1;
/** Grouped by epoch. */
export const JOURNAL = 2;
/** Pages of timers, grouped by slot. */
export const TIMERS = 3;

/** The binding has 4,096 bytes for both bounds of a range. */
const MAX_ID_BYTES = 4_000;

const NUMBER = 1;
const STRING = 2;

export function fitsOnDisk(id: KeyId): boolean {
  if (typeof id === 'number' || id.length * 3 <= MAX_ID_BYTES) return true;
  return id.length <= MAX_ID_BYTES && writeString(id, Buffer.allocUnsafe(id.length * 3), 0) <= MAX_ID_BYTES;
}

export function checkFitsOnDisk(id: KeyId): void {
  if (fitsOnDisk(id)) return;
  throw new StatefulError(
    'KEY_TOO_LONG',
    `the key ${showKeyId(id)} is over the ${MAX_ID_BYTES} bytes that rocksDbBackend can store. ` +
      'Use a hash of it as the key, and keep the whole in the value.',
  );
}

export function writeKey({ space, group, id }: DiskKey, target: Buffer, start: number): number {
  let at = start;
  target[at++] = space;
  if (space !== ROWS) at = writeNumber(group, target, at);
  if (id === undefined) return at;
  target[at++] = typeof id === 'number' ? NUMBER : STRING;
  return typeof id === 'number' ? writeNumber(id, target, at) : writeString(id, target, at);
}

export function readKey(source: Buffer, start: number, end: number): DiskKey {
  const space = source[start];
  const group = space === ROWS ? 0 : readNumber(source, start + 1);
  const at = start + (space === ROWS ? 1 : 9);
  return { space, group, id: source[at] === NUMBER ? readNumber(source, at + 1) : readString(source, at + 1, end) };
}

const double = new DataView(new ArrayBuffer(8));

/** A big-endian double sorts by value once a positive one has its sign flipped, and a negative one every bit. */
function writeNumber(value: number, target: Buffer, at: number): number {
  double.setFloat64(0, value + 0);
  const mask = value < 0 ? 0xff : 0;
  for (let byte = 0; byte < 8; byte++) target[at + byte] = double.getUint8(byte) ^ mask;
  if (mask === 0) target[at] ^= 0x80;
  return at + 8;
}

function readNumber(source: Buffer, at: number): number {
  const mask = source[at] < 0x80 ? 0xff : 0;
  for (let byte = 0; byte < 8; byte++) double.setUint8(byte, source[at + byte] ^ mask);
  return mask === 0 ? -double.getFloat64(0) : double.getFloat64(0);
}

/** Each UTF-16 code unit on its own. True UTF-8 would lose lone surrogates, and sort pairs after U+FFFF. */
function writeString(text: string, target: Buffer, start: number): number {
  let at = start;
  for (let index = 0; index < text.length; index++) {
    const unit = text.charCodeAt(index);
    if (unit < 0x80) target[at++] = unit;
    else {
      if (unit < 0x800) target[at++] = 0xc0 | (unit >> 6);
      else {
        target[at++] = 0xe0 | (unit >> 12);
        target[at++] = 0x80 | ((unit >> 6) & 0x3f);
      }
      target[at++] = 0x80 | (unit & 0x3f);
    }
  }
  return at;
}

function readString(source: Buffer, start: number, end: number): string {
  const units: number[] = [];
  for (let at = start; at < end;) {
    const lead = source[at++];
    if (lead < 0x80) units.push(lead);
    else if (lead < 0xe0) units.push(((lead & 0x1f) << 6) | (source[at++] & 0x3f));
    else units.push(((lead & 0x0f) << 12) | ((source[at++] & 0x3f) << 6) | (source[at++] & 0x3f));
  }
  return String.fromCharCode(...units);
}

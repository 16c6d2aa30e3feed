import { isPromiseLike } from '../core/checks.js';
import { fromJson, toJson, type Json } from '../core/json.js';
import { showKeyId, type KeyId } from '../core/keys.js';
import { messageOf, StatefulError } from '../core/errors.js';
import { type Chunk, OPERATOR_KEY, type Slot, type StateKind, type TimeDomain, type ValueFormat } from './slot.js';

/** How some values were stored. */
export interface FormatInfo {
  readonly version: number;
  readonly codec: boolean;
}

/** What a checkpoint says about a slot. */
export interface SlotInfo extends FormatInfo {
  readonly name: string;
  readonly kind: StateKind;
  readonly shape: 'cell' | 'table';
  readonly ttl?: TimeDomain;
}

export type PackedChunk = [number: number, values: Json[], stamps?: number[]];

export function describeFormat({ version = 1, codec }: ValueFormat<unknown>): FormatInfo {
  return { version, codec: codec !== undefined };
}

export function describeSlot(slot: Slot): SlotInfo {
  return { name: slot.name, kind: slot.kind, shape: slot.shape, ttl: slot.ttl, ...describeFormat(slot) };
}

export function isList({ kind }: { kind: StateKind }): boolean {
  return kind === 'list' || kind === 'union-list';
}

export function isPackedChunk(json: unknown, { ttl }: SlotInfo): boolean {
  if (!Array.isArray(json)) return false;
  const [number, values, stamps] = json as unknown[];
  if (typeof number !== 'number' || !Array.isArray(values)) return false;
  return !ttl || (Array.isArray(stamps) && stamps.length === values.length && stamps.every(Number.isFinite));
}

/** One of the user's values in its stored form. `describe` names it in errors. */
export function packValue({ codec }: ValueFormat<unknown>, value: unknown, describe: () => string): Json {
  if (!codec) return toJson(value, describe);
  let encoded: unknown;
  try {
    encoded = codec.encode(value);
  } catch (cause) {
    const message = `the codec of ${describe()} threw: ${messageOf(cause)}. Mend its encode.`;
    throw new StatefulError('UNENCODABLE_STATE', message, { cause });
  }
  return toJson(encoded, describe);
}

/** The content of a cell or entry in its stored form. */
export function pack(slot: Slot, key: KeyId, content: unknown): Json {
  const plain = typeof content === 'string' || (Number.isFinite(content) && !Object.is(content, -0));
  if (plain && !slot.codec) return content as Json;
  const describe = (): string => nameState(slot, key);
  if (!isList(slot)) return packValue(slot, content, describe);
  const { number, values, stamps } = content as Chunk;
  const packed = values.map((value) => packValue(slot, value, describe));
  return stamps ? [number, packed, [...stamps]] : [number, packed];
}

/** Reads values that were stored as `saved`, for code that now wants `format`. It throws if it cannot. */
export function valueReader(
  format: ValueFormat<unknown>,
  saved: FormatInfo,
  what: string,
): (json: Json, describe?: () => string) => unknown {
  const { version = 1, codec } = format;
  const outdated = saved.version < version;
  const versions = `${what} was saved as version ${saved.version}, and this code has version ${version}.`;
  if (saved.version > version) throw new StatefulError('STATE_VERSION', `${versions} Run the newer code.`);
  if (outdated && !format.migrate) throw new StatefulError('STATE_VERSION', `${versions} Give it a migrate function.`);
  if (saved.codec && !codec && !outdated) {
    const fix = 'Put the codec back, or raise version and migrate from the encoded values.';
    throw new StatefulError('STATE_VERSION', `${what} was saved with a codec and now has none. ${fix}`);
  }
  return (json, describe = () => what) => {
    let value = fromJson(json);
    try {
      if (saved.codec && codec) value = checkConverted(codec.decode(value));
      if (outdated) value = checkConverted(format.migrate?.(value, saved.version));
    } catch (cause) {
      const message = `could not decode or migrate ${describe()} from version ${saved.version}: ${messageOf(cause)}.`;
      throw new StatefulError('MIGRATION_FAILED', `${message} Nothing stored was changed; mend the code.`, { cause });
    }
    return value;
  };
}

/** Checks what a `decode` or `migrate` has returned. */
export function checkConverted(value: unknown): unknown {
  if (value === undefined) throw new Error('it came back as undefined');
  if (!isPromiseLike(value)) return value;
  value.then(undefined, () => undefined);
  throw new Error('it came back as a promise');
}

/** The inverse of `pack`. `newStamp` replaces the stamps of list elements that were saved without this slot's TTL. */
export function unpacker(slot: Slot, saved: SlotInfo, newStamp = 0): (key: KeyId, json: Json) => unknown {
  const read = valueReader(slot, saved, `state "${slot.name}"`);
  if (!isList(slot)) return (key, json) => read(json, () => nameState(slot, key));
  return (key, json): Chunk => {
    const [number, packed, stamps] = json as PackedChunk;
    const values = packed.map((value) => read(value, () => nameState(slot, key)));
    return { number, values, stamps: slot.ttl && (slot.ttl === saved.ttl ? stamps : values.map(() => newStamp)) };
  };
}

export function nameState(slot: Slot, key: KeyId): string {
  return `state "${slot.name}"${key === OPERATOR_KEY ? '' : ` for key ${showKeyId(key)}`}`;
}

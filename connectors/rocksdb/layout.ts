import { describeSlot, pack, unpacker } from '../../src/format/slotCodec.js';
import type { Json } from '../../src/core/json.js';
import type { KeyId } from '../../src/core/keys.js';
import type { Slot } from '../../src/format/slot.js';

// Values are kept on disk in the form that they have in a checkpoint, so a snapshot copies them without decoding.

export type StoredValue = [value: Json, stamp?: number];
export type StoredEntry = [id: KeyId, ...StoredValue];

/** What a row holds of a table whose entries are stored one by one. */
export interface SpilledTable {
  /** Never used again, so that clearing the table takes no more than forgetting it. */
  readonly number: number;
  /** The epoch in which it was spilled. */
  readonly born: number;
  size: number;
  /** No id is outside these. They spare appends a read, and queues a walk over all that they have removed. */
  low: KeyId;
  high: KeyId;
  removals: number;
  /** Its lowest ids, in order, once it has had many removals. A scan for them would walk over all the tombstones. */
  front?: KeyId[];
}

/** By slot: 0 if it is empty, or else a cell's value, a small table's entries, or a spilled table. */
export type StoredRow = (0 | StoredValue | StoredEntry[] | SpilledTable)[];

export function isSpilled(content: unknown): content is SpilledTable {
  return typeof content === 'object' && !Array.isArray(content);
}

/** A slot, with the way to and from its stored form. */
export class Column {
  /** Whether it has ever held anything. */
  used = false;
  readonly unpack: (key: KeyId, json: Json) => unknown;

  constructor(readonly slot: Slot) {
    this.unpack = unpacker(slot, describeSlot(slot));
  }

  /** The text of a `StoredValue`, without its brackets. */
  encode(key: KeyId, value: unknown, stamp: number): string {
    const text = stringify(pack(this.slot, key, value));
    return this.slot.ttl ? `${text},${stringify(stamp)}` : text;
  }
}

export function stringify(json: Json): string {
  return typeof json === 'number' && Number.isFinite(json) ? String(json) : JSON.stringify(json);
}

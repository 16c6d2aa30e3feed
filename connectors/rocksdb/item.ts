import type { KeyId } from '../../src/core/keys.js';
import type { ChangeSet } from './changeSet.js';
import type { DiskKey } from './diskKey.js';

/** Names a row by its key, or an entry of a spilled table. */
export type Address = KeyId | EntryAddress;

export type EntryAddress = readonly [key: KeyId, slot: number, table: number, id: KeyId];

/** One value on disk, as live objects in the cache. On disk it is the epoch of its last write, then a JSON array. */
export abstract class Item implements DiskKey {
  abstract readonly space: number;
  abstract readonly group: number;
  abstract readonly id: KeyId;
  abstract readonly cacheKey: KeyId;
  abstract readonly address: Address;

  /** The JSON on disk, if there is any. An object that was read may not have changed, and this tells. */
  text: string | undefined;
  writtenIn: number;
  /** The changes of the epoch in which it changed, until it is written. */
  dirtyIn: ChangeSet<Item> | undefined;
  place = 0;
  /** What the cache counts for it; 0 while it is not there. */
  weight = 0;
  /** How many more changes in place it may have before it is weighed again. */
  grace = 0;

  constructor(stored: string | undefined) {
    this.text = textOf(stored);
    this.writtenIn = stored === undefined ? 0 : parseInt(stored, 10);
  }

  /** `undefined` if it holds nothing. */
  abstract encode(): string | undefined;
  abstract weigh(): number;
  /** It no longer waits to be written. */
  cleaned?(): void;
}

export function textOf(stored: string): string;
export function textOf(stored: string | undefined): string | undefined;
export function textOf(stored: string | undefined): string | undefined {
  return stored?.slice(stored.indexOf('['));
}

import type { KeyId } from '../../src/core/keys.js';
import type { Entry } from '../../src/state/store.js';
import { ENTRIES } from './diskKey.js';
import { Item, type EntryAddress } from './item.js';
import type { Column, StoredValue } from './layout.js';
import { weigh } from './weight.js';

/** No key's id starts with two U+0000, so rows and entries can share one cache. */
export function entryCacheKey(table: number, id: KeyId): string {
  return `\0\0${table}${typeof id === 'number' ? '#' : '"'}${id}`;
}

/** By the number of their table, the entries that are not on disk as they are in memory. */
export type DirtyEntries = Map<number, Set<SpilledEntry>>;

/** An entry that is a value of its own on disk. */
export class SpilledEntry extends Item implements Entry {
  readonly space = ENTRIES;
  readonly group: number;
  readonly id: KeyId;
  /** `undefined` if the table has no such entry. */
  value: unknown;
  stamp = 0;
  private listedIn: DirtyEntries | undefined;

  constructor(
    readonly address: EntryAddress,
    readonly cacheKey: string,
    private readonly column: Column,
    stored: string | undefined,
  ) {
    super(stored);
    [, , this.group, this.id] = address;
    if (this.text === undefined) return;
    const [json, stamp = 0] = JSON.parse(this.text) as StoredValue;
    this.value = column.unpack(address[0], json);
    this.stamp = stamp;
  }

  weigh(): number {
    return 100 + 2 * weigh(this.id) + weigh(this.value);
  }

  encode(): string | undefined {
    if (this.value === undefined) return undefined;
    return `[${this.column.encode(this.address[0], this.value, this.stamp)}]`;
  }

  listIn(dirty: DirtyEntries): void {
    if (this.listedIn) return;
    this.listedIn = dirty.set(this.group, (dirty.get(this.group) ?? new Set<SpilledEntry>()).add(this));
  }

  override cleaned(): void {
    const siblings = this.listedIn?.get(this.group);
    if (siblings?.delete(this) && siblings.size === 0) this.listedIn?.delete(this.group);
    this.listedIn = undefined;
  }
}

import { compareKeyIds, type KeyId } from '../../src/core/keys.js';
import { SWEEP_STEP, type Entry, type Sweep, type Table } from '../../src/state/store.js';
import { groupFrom } from './disk.js';
import { checkFitsOnDisk, ENTRIES } from './diskKey.js';
import { textOf } from './item.js';
import { isSpilled, type Column, type SpilledTable, type StoredEntry, type StoredValue } from './layout.js';
import type { RowStore } from './rowStore.js';
import type { SmallEntry, TableContent } from './row.js';
import type { SpilledEntry } from './spilledEntry.js';
import { sweepRows } from './sweep.js';
import { weigh } from './weight.js';

// Most keys have a window or a timer or two, and listing those from disk would cost several times reading their row.
const MOST_ENTRIES_IN_ROW = 8;
const MOST_BYTES_IN_ROW = 2_048;

/** A few small entries stay in their key's row. Past that, the table is spilled: each entry is stored on its own. */
export class RocksTable implements Table {
  private readonly index: number;

  constructor(
    private readonly store: RowStore,
    private readonly column: Column,
  ) {
    this.index = column.slot.index;
  }

  get(id: KeyId): Entry | undefined {
    const table = this.content();
    if (isSpilled(table)) {
      const entry = this.find(table, id);
      if (typeof entry.value === 'object' && !this.store.peeking) this.store.spilled.lend(entry);
      return entry.value === undefined ? undefined : entry;
    }
    const entry = table && findSmall(table, id);
    if (typeof entry?.value === 'object' && !this.store.peeking) this.store.writableRow();
    return entry;
  }

  put(id: KeyId, value: unknown, stamp: number): void {
    checkFitsOnDisk(id);
    const table = this.content();
    const added = isSpilled(table) ? this.putSpilled(table, id, value, stamp) : this.putSmall(table, id, value, stamp);
    if (added) this.store.size++;
  }

  /** Returns whether there was such an entry. */
  remove(id: KeyId): boolean {
    const { store } = this;
    const table = this.content();
    if (table === undefined) return false;
    if (isSpilled(table)) {
      const entry = this.find(table, id);
      if (entry.value === undefined) return false;
      store.writableRow();
      store.spilled.set(entry, undefined, 0);
      store.spilled.resized(table, id, -1);
    } else {
      const entry = findSmall(table, id);
      if (entry === undefined) return false;
      store.writableRow();
      table.splice(table.indexOf(entry), 1);
    }
    store.size--;
    if (sizeOf(table) === 0) this.clear();
    return true;
  }

  ids(): Iterable<KeyId> {
    const table = this.content() ?? [];
    return isSpilled(table) ? this.store.spilled.ids(table) : table.map(({ id }) => id);
  }

  isEmpty(): boolean {
    return this.content() === undefined;
  }

  clear(): void {
    const { store } = this;
    const table = this.content();
    if (table === undefined) return;
    store.writableRow().contents[this.index] = undefined;
    store.size -= sizeOf(table);
    if (isSpilled(table)) store.spilled.clear(table);
  }

  sweep(cutoff: number): Sweep {
    return sweepRows(this.store, this.index, cutoff, {
      oldestIn: (stored) =>
        isSpilled(stored) ? -Infinity : Math.min(...(stored as StoredEntry[]).map(([, , stamp]) => stamp as number)),
      sweepCurrent: () => {
        const table = this.content() ?? [];
        if (isSpilled(table)) return this.sweepSpilled(this.store.key, table, cutoff);
        return Math.min(...[...table].map(({ id, stamp }) => this.sweepEntry(id, stamp, cutoff)));
      },
    });
  }

  private content(): TableContent {
    return this.store.row().contents[this.index] as TableContent;
  }

  private find(table: SpilledTable, id: KeyId): SpilledEntry {
    return this.store.spilled.find(this.store.key, this.column, table, id);
  }

  private putSmall(table: SmallEntry[] | undefined, id: KeyId, value: unknown, stamp: number): boolean {
    const row = this.store.writableRow();
    const entry = table && findSmall(table, id);
    if (entry?.value !== value) row.grace = 0;
    if (entry) {
      entry.value = value;
      entry.stamp = stamp;
    } else if (table) {
      table.splice(table.findLastIndex((other) => compareKeyIds(other.id, id) < 0) + 1, 0, { id, value, stamp });
      if (table.length > MOST_ENTRIES_IN_ROW || weigh(table) > MOST_BYTES_IN_ROW) this.spill(table);
    } else {
      row.contents[this.index] = [{ id, value, stamp }];
      this.column.used = true;
    }
    return !entry;
  }

  private spill(entries: SmallEntry[]): void {
    const table = this.store.spilled.create(entries[0].id);
    this.store.writableRow().contents[this.index] = table;
    for (const { id, value, stamp } of entries) this.putSpilled(table, id, value, stamp);
  }

  private putSpilled(table: SpilledTable, id: KeyId, value: unknown, stamp: number): boolean {
    const entry = this.find(table, id);
    const added = entry.value === undefined;
    if (added) {
      this.store.writableRow();
      this.store.spilled.resized(table, id, 1);
    }
    this.store.spilled.set(entry, value, stamp);
    return added;
  }

  private *sweepSpilled(key: KeyId, { number, high }: SpilledTable, cutoff: number): Iterable<[number, number]> {
    const { store } = this;
    // Pages are read from disk, and writing all that the cache holds back would be one long step.
    for (let left = store.spilled.countDirty(number); left > SWEEP_STEP; left -= SWEEP_STEP) {
      store.spilled.flush(number, SWEEP_STEP);
      yield [Infinity, SWEEP_STEP];
    }
    for (let last: KeyId | undefined; last === undefined || compareKeyIds(last, high) < 0;) {
      store.select(key);
      const table = this.content();
      if (!isSpilled(table) || table.number !== number) break;
      store.spilled.flush(number);
      const page = store.disk.page(groupFrom(ENTRIES, number, last ?? table.low), SWEEP_STEP, last);
      if (page.length === 0) break;
      if (last === undefined) table.low = page[0].key.id as KeyId;
      const { size } = table;
      let oldest = Infinity;
      for (const { key: entry, value } of page) {
        const [, stamp] = JSON.parse(textOf(value)) as StoredValue;
        last = entry.id;
        oldest = Math.min(oldest, this.sweepEntry(entry.id as KeyId, stamp as number, cutoff));
      }
      store.noteFreed(size - table.size);
      store.spilled.flush(number);
      store.release();
      yield [oldest, page.length];
    }
    store.release();
  }

  private sweepEntry(id: KeyId, stamp: number, cutoff: number): number {
    if (stamp > cutoff) return stamp;
    this.remove(id);
    return Infinity;
  }
}

function findSmall(table: SmallEntry[], id: KeyId): SmallEntry | undefined {
  for (const entry of table) if (entry.id === id) return entry;
  return undefined;
}

function sizeOf(table: SmallEntry[] | SpilledTable): number {
  return isSpilled(table) ? table.size : table.length;
}

import { compareKeyIds, sortKeyIds, type KeyId } from '../../core/keys.js';
import type { Table } from '../store.js';
import { BigMap } from '../../core/bigMap.js';
import { HeapColumn } from './heapColumn.js';

/** Most keys have few entries, and a `Map` costs several times the memory of a short linked list. */
const LONGEST_CHAIN = 8;

export class HeapEntry {
  constructor(
    readonly id: KeyId,
    public value: unknown,
    public stamp: number,
    public next: HeapEntry | undefined,
  ) {}
}

/**
 * The entries of a key that has many. Snapshots follow them one by one, not by row. A removed entry stays for a while
 * with no value, because a large V8 `Map` gets slower each time that the same id is deleted and set again.
 */
export class LargeTable extends BigMap<KeyId, HeapEntry> {
  /** Unlike `size` and `keys`, it leaves out removed entries. */
  count = 0;
  lastAdded: HeapEntry | undefined;
  watcher: { beforeWrite(id: KeyId): void } | undefined;
  /** Set by `idsInOrder`. */
  order: { add(id: KeyId): void; delete(id: KeyId): void; ids(): Iterable<KeyId> } | undefined;
  private readonly removed: KeyId[] = [];

  find(id: KeyId): HeapEntry | undefined {
    const entry = this.get(id);
    return entry?.value === undefined ? undefined : entry;
  }

  ids(): KeyId[] {
    const ids = [...this.keys()];
    return ids.length === this.count ? ids : ids.filter((id) => this.find(id));
  }

  add(id: KeyId, value: unknown, stamp: number): void {
    this.set(id, (this.lastAdded = new HeapEntry(id, value, stamp, undefined)));
    this.count++;
    this.order?.add(id);
  }

  remove(entry: HeapEntry): void {
    entry.value = undefined;
    this.count--;
    this.order?.delete(entry.id);
    if (this.removed.push(entry.id) <= this.count >> 6 && this.count > 4_096) return;
    for (let id; (id = this.removed.pop()) !== undefined;) if (id === entry.id || !this.find(id)) this.delete(id);
  }
}

/** A row holds the first entry of a chain in order of id, or a `LargeTable`. */
export class HeapTable extends HeapColumn<HeapEntry | LargeTable> implements Table {
  get(id: KeyId): HeapEntry | undefined {
    const entry = this.find(id);
    if (entry !== undefined && typeof entry.value === 'object') this.beforeWrite(id);
    return entry;
  }

  /** Returns whether the entry is new. */
  put(id: KeyId, value: unknown, stamp: number): boolean {
    const row = this.beforeWrite(id);
    const entry = this.find(id);
    if (entry !== undefined) {
      entry.value = value;
      entry.stamp = stamp;
      return false;
    }
    if (row >= this.values.length) this.growTo(row);
    this.store.size++;
    const entries = this.values[row];
    if (entries instanceof LargeTable) entries.add(id, value, stamp);
    else this.values[row] = chainWith(entries, id, value, stamp);
    return true;
  }

  /** Returns whether there was such an entry. */
  remove(id: KeyId): boolean {
    const entry = this.find(id);
    if (entry === undefined) return false;
    const row = this.beforeWrite(id);
    const entries = this.values[row] as HeapEntry | LargeTable;
    this.store.size--;
    if (entries instanceof LargeTable) {
      entries.remove(entry);
      if (entries.count === 0) this.values[row] = undefined;
    } else if (entries === entry) this.values[row] = entry.next;
    else {
      let before = entries;
      while (before.next !== entry) before = before.next as HeapEntry;
      before.next = entry.next;
    }
    if (this.values[row] === undefined) this.store.cleared = true;
    return true;
  }

  ids(): KeyId[] {
    const ids = this.idsAt(this.store.row);
    return this.large() ? sortKeyIds(ids) : ids;
  }

  /** The current key's entries, if it has many. */
  large(): LargeTable | undefined {
    const entries = this.at(this.store.row);
    return entries instanceof LargeTable ? entries : undefined;
  }

  /** In no particular order. */
  idsAt(row: number): KeyId[] {
    const entries = this.contentAt(row);
    if (entries instanceof LargeTable) return entries.ids();
    const ids: KeyId[] = [];
    for (let entry = entries; entry; entry = entry.next) ids.push(entry.id);
    return ids;
  }

  isEmpty(): boolean {
    return this.at(this.store.row) === undefined;
  }

  clear(): void {
    const { store } = this;
    const entries = this.at(store.row);
    if (entries === undefined) return;
    store.size -= entries instanceof LargeTable ? entries.count : chainLength(entries);
    this.values[store.writableRow()] = undefined;
    store.cleared = true;
  }

  private find(id: KeyId): HeapEntry | undefined {
    let entry = this.at(this.store.row);
    if (entry instanceof LargeTable) return entry.find(id);
    while (entry !== undefined && entry.id !== id) entry = entry.next;
    return entry;
  }

  private beforeWrite(id: KeyId): number {
    const row = this.store.writableRow();
    const entries = this.at(row);
    if (entries instanceof LargeTable && this.store.watcher) entries.watcher?.beforeWrite(id);
    return row;
  }

  protected sweepRow(row: number, cutoff: number): number | Iterable<number> {
    const entries = this.values[row];
    if (entries instanceof LargeTable) return this.sweepLarge(row, entries, cutoff);
    let oldest = Infinity;
    for (let entry = entries; entry; entry = entry.next) oldest = Math.min(oldest, this.sweepEntry(row, entry, cutoff));
    return oldest;
  }

  private *sweepLarge(row: number, entries: LargeTable, cutoff: number): Iterable<number> {
    // New entries come last, so counting leaves them out.
    let left = entries.size;
    for (const id of entries.keys()) {
      if (left-- === 0 || this.values[row] !== entries) return;
      const entry = entries.find(id);
      if (entry) yield this.sweepEntry(row, entry, cutoff);
    }
  }

  private sweepEntry(row: number, entry: HeapEntry, cutoff: number): number {
    if (entry.stamp > cutoff) return entry.stamp;
    this.selectRow(row);
    this.remove(entry.id);
    this.store.release();
    return Infinity;
  }
}

function chainLength(first: HeapEntry): number {
  let length = 1;
  for (let entry = first.next; entry; entry = entry.next) length++;
  return length;
}

function chainWith(first: HeapEntry | undefined, id: KeyId, value: unknown, stamp: number): HeapEntry | LargeTable {
  if (first !== undefined && chainLength(first) === LONGEST_CHAIN) {
    const large = new LargeTable();
    for (let entry: HeapEntry | undefined = first; entry; entry = entry.next) {
      large.add(entry.id, entry.value, entry.stamp);
    }
    large.add(id, value, stamp);
    return large;
  }
  if (first === undefined || compareKeyIds(id, first.id) < 0) return new HeapEntry(id, value, stamp, first);
  let before = first;
  while (before.next && compareKeyIds(before.next.id, id) < 0) before = before.next;
  before.next = new HeapEntry(id, value, stamp, before.next);
  return first;
}

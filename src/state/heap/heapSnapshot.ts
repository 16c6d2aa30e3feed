import { RecordBuffer } from '../../checkpoint/recordBuffer.js';
import type { KeyId } from '../../codec/keys.js';
import { Queue } from '../../queue.js';
import type { Slot, StateRecord, StoreSnapshot } from '../store.js';
import { BigMap } from './bigMap.js';
import type { RowChanges } from './heapBackend.js';
import { HeapCell } from './heapCell.js';
import type { HeapStore } from './heapStore.js';
import { LargeTable, type HeapEntry } from './heapTable.js';

/** The most rows or entries that one slice passes over, however few of them it has to encode. */
const STEPS = 16_384;

interface Increment {
  readonly written: readonly number[];
  readonly freedKeys: KeyId[];
}

/** Copies nothing at the barrier. A cursor encodes rows in slices, and a row about to be written is encoded first. */
export class HeapSnapshot implements StoreSnapshot {
  readonly full: boolean;
  closed = false;
  readonly records = new RecordBuffer();
  private readonly largeTables = new Queue<Iterator<void>>();
  private readonly end: number;
  private cursor = 0;

  constructor(
    private readonly store: HeapStore,
    private readonly changes: RowChanges,
    private increment: Increment | undefined,
  ) {
    this.full = increment === undefined;
    this.end = (increment?.written ?? store.rowKeys).length;
  }

  get done(): boolean {
    const unread = this.cursor < this.end || this.largeTables.length > 0 || Boolean(this.increment?.freedKeys.length);
    return !unread && this.records.isEmpty();
  }

  next(): StateRecord[] {
    // Drops come first, because a key may have been freed and then written again.
    const drops = this.increment?.freedKeys.splice(-STEPS / 4).map((key): StateRecord => [key]) ?? [];
    if (this.increment?.freedKeys.length) return drops;

    for (let steps = 0; steps < STEPS && !this.records.hasFullSlice(); steps++) {
      const large = this.largeTables.peek();
      if (large) {
        if (large.next().done) this.largeTables.shift();
      } else if (this.cursor < this.end) {
        const row = this.increment?.written[this.cursor] ?? this.cursor;
        this.rescue(row);
        this.cursor++;
        // An increment visits rows out of order, so the mark itself must say that this one is saved.
        if (this.changes.marks[row] !== this.changes.epoch) this.changes.marks[row] = 0;
      } else break;
    }
    const slice = this.records.takeSlice();
    return drops.length > 0 ? drops.concat(slice) : slice;
  }

  close(): void {
    this.closed = true;
    this.increment = undefined;
    this.largeTables.clear();
    this.records.clear();
  }

  /** Encodes a row if the snapshot still needs it as it is now. */
  rescue(row: number): void {
    if (this.closed) return;
    const { marks, epoch } = this.changes;
    const needed = this.full ? row >= this.cursor && marks[row] !== epoch : marks[row] === epoch - 1;
    const key = this.store.rowKeys[row];
    if (!needed || key === undefined) return;

    const { records } = this;
    for (const column of this.store.columns) {
      const { slot } = column;
      const content = column.at(row);
      if (content === undefined) {
        if (!this.full && column.used) records.clearSlot(key, slot);
      } else if (column instanceof HeapCell) records.setCell(key, slot, content, column.stamps[row]);
      else if (content instanceof LargeTable) this.beginLargeTable(key, slot, content);
      else {
        if (!this.full) records.clearSlot(key, slot);
        for (let entry = content as HeapEntry | undefined; entry; entry = entry.next) {
          records.setEntry(key, slot, entry.id, entry.value, entry.stamp);
        }
      }
    }
  }

  private beginLargeTable(key: KeyId, slot: Slot, table: LargeTable): void {
    const changed = this.full ? undefined : (table.watcher as EntryChanges | undefined)?.changed;
    if (!this.full && !changed) this.records.clearSlot(key, slot);
    const watcher = new EntryChanges(table, changed, this, (id) => {
      const entry = table.get(id);
      if (entry) this.records.setEntry(key, slot, id, entry.value, entry.stamp);
      else if (changed) this.records.removeEntry(key, slot, id);
    });
    table.watcher = watcher;
    this.largeTables.push(watcher.saveAll());
  }
}

/** Does for the entries of a large table what `RowChanges` and `HeapSnapshot` do for rows. */
class EntryChanges {
  /** Since the barrier; `undefined` once there are more than the table has entries. */
  changed: BigMap<KeyId, true> | undefined = new BigMap();
  private saving = true;

  /** `wanted` lists the entries that the snapshot needs, unless it needs all. */
  constructor(
    private readonly table: LargeTable,
    private wanted: BigMap<KeyId, true> | undefined,
    private readonly snapshot: HeapSnapshot,
    private readonly save: (id: KeyId) => void,
  ) {}

  beforeWrite(id: KeyId): void {
    const { changed } = this;
    if (!changed || changed.get(id)) return;
    changed.set(id, true);
    if (this.saving && !this.snapshot.closed) {
      // An entry that the cursor has passed is saved twice, which is harmless: it has not changed yet.
      if (!this.wanted || this.wanted.get(id)) this.save(id);
    } else if (changed.size > this.table.size) this.changed = undefined;
  }

  saveAll(): Iterator<void> {
    // Entries added from now on come last, so counting keeps the cursor from chasing them.
    return this.saveFirst((this.wanted ?? this.table).size);
  }

  private *saveFirst(count: number): Iterator<void> {
    for (const id of (this.wanted ?? this.table).keys()) {
      if (count-- === 0) break;
      if (!this.changed?.get(id)) this.save(id);
      yield;
    }
    this.saving = false;
    this.wanted = undefined;
  }
}

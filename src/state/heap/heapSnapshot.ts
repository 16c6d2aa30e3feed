import { RecordBuffer } from '../../format/recordBuffer.js';
import type { KeyId } from '../../core/keys.js';
import { Queue } from '../../core/queue.js';
import type { Slot, StateRecord } from '../../format/slot.js';
import type { StoreSnapshot } from '../store.js';
import { BigMap } from '../../core/bigMap.js';
import { HeapCell } from './heapCell.js';
import type { HeapStore } from './heapStore.js';
import { LargeTable, type HeapEntry } from './heapTable.js';
import { RowSet } from './rowSet.js';

/** The most rows or entries that one slice passes over, however few of them it has to encode. */
const STEPS = 16_384;

/** Copies nothing at the barrier. A cursor encodes rows in slices, and a row about to be written is encoded first. */
export class HeapSnapshot implements StoreSnapshot {
  closed = false;
  readonly records = new RecordBuffer();
  private readonly largeTables = new Queue<Iterator<void>>();
  private cursor = 0;

  /** `pending` has the rows that it has yet to encode. */
  constructor(
    private readonly store: HeapStore,
    readonly full: boolean,
    private pending: RowSet,
    private freedKeys: KeyId[],
  ) {}

  get done(): boolean {
    return this.pending.size + this.largeTables.length + this.freedKeys.length === 0 && this.records.isEmpty();
  }

  next(): StateRecord[] {
    // Drops come first, because a key may have been freed and then written again.
    const drops = this.freedKeys.splice(-STEPS / 4).map((key): StateRecord => [key]);
    if (this.freedKeys.length > 0) return drops;

    for (let steps = 0; steps < STEPS && !this.records.hasFullSlice(); steps++) {
      const large = this.largeTables.peek();
      if (large) {
        if (large.next().done) this.largeTables.shift();
      } else if (this.pending.size > 0) this.copyOnWrite((this.cursor = this.pending.lowest(this.cursor)));
      else break;
    }
    const slice = this.records.takeSlice();
    return drops.length > 0 ? drops.concat(slice) : slice;
  }

  close(): void {
    this.closed = true;
    this.pending = new RowSet();
    this.freedKeys = [];
    this.largeTables.clear();
    this.records.clear();
  }

  /** Encodes a row if the snapshot still needs it as it is now. */
  copyOnWrite(row: number): void {
    if (!this.pending.delete(row)) return;
    const key = this.store.rowKeys[row];
    if (key === undefined) return;

    const { records } = this;
    for (const column of this.store.columns) {
      const { slot } = column;
      const content = column.contentAt(row);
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
      const entry = table.find(id);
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

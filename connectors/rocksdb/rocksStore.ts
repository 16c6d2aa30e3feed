import type { Slot } from '../../src/format/slot.js';
import type { Cell, SavedStore, StoreSnapshot, TableStore, TimerQueue } from '../../src/state/store.js';
import { Journal } from './journal.js';
import { Column } from './layout.js';
import { RocksCell } from './rocksCell.js';
import { RocksSnapshot } from './rocksSnapshot.js';
import { RocksTable } from './rocksTable.js';
import { RocksTimers } from './rocksTimers.js';
import { RowStore } from './rowStore.js';

/** These go to disk in one step, so more would make a longer pause. */
const MOST_TIMERS_IN_MEMORY = 4_096;

/** One operator's keyed state: the cells, tables, timers and snapshots over its rows. */
export class RocksStore extends RowStore implements SavedStore, TableStore {
  readonly listChunkSize = 1;
  private lastSnapshot: RocksSnapshot | undefined;

  get changes(): number {
    return this.isOpen && this.cache.journal ? this.cache.journal.length + this.cache.dirty.size : Infinity;
  }

  async close(): Promise<void> {
    if (!this.isOpen) return;
    this.isOpen = false;
    try {
      this.lastSnapshot?.close();
    } finally {
      await this.disk.close();
    }
  }

  cell(slot: Slot): Cell {
    return new RocksCell(this, this.addColumn(slot));
  }

  table(slot: Slot): RocksTable {
    return new RocksTable(this, this.addColumn(slot));
  }

  timers(slot: Slot): TimerQueue {
    const capacity = Math.min(MOST_TIMERS_IN_MEMORY, 2 + Math.floor(this.cacheSize / 2_048));
    return new RocksTimers(this, this.table(slot), capacity, slot.index);
  }

  snapshot(full: boolean): StoreSnapshot {
    const { cache, disk } = this;
    this.release();
    const { journal } = cache;
    const incremental = !full && this.lastSnapshot?.done === true && this.changes < Infinity;
    if (!incremental) journal?.discard();
    this.lastSnapshot = new RocksSnapshot(this, incremental ? journal : undefined);
    cache.beginEpoch();
    cache.journal = new Journal(disk, cache.epoch, this);
    return this.lastSnapshot;
  }

  private addColumn(slot: Slot): Column {
    return (this.columns[slot.index] = new Column(slot));
  }
}

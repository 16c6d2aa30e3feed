import type { KeyId } from '../../core/keys.js';
import type { Slot } from '../../format/slot.js';
import type { TimerQueue } from '../store.js';
import type { HeapStore } from './heapStore.js';
import { TimerIndex } from './timerIndex.js';
import { TimerTable } from './timerTable.js';

/**
 * The table says which timers exist, and is what is saved. The index only gives the order: a deleted timer stays in it until
 * its time comes or the index is rebuilt.
 */
export class HeapTimers implements TimerQueue {
  size = 0;
  private readonly table: TimerTable;
  private index = new TimerIndex();

  constructor(
    private readonly store: HeapStore,
    slot: Slot,
  ) {
    this.table = new TimerTable(store, slot);
  }

  add(time: number): boolean {
    if (!this.table.add(time)) return false;
    this.size++;
    this.index.add(time, this.store.key);
    return true;
  }

  remove(time: number): void {
    if (!this.table.remove(time)) return;
    this.size--;
    if (this.index.length > 1_024 + 2 * this.size + this.table.values.length / 4) this.rebuild();
  }

  times(): number[] {
    return this.table.ids() as number[];
  }

  clear(): void {
    for (const time of this.times()) this.remove(time);
  }

  nextTime(): number {
    return this.size === 0 ? Infinity : this.index.firstTime();
  }

  countDue(limit: number, most: number): number {
    return Math.min(this.size, this.index.countDue(limit, most));
  }

  skipDeleted(): void {
    const { store } = this;
    const isLive = (time: number, key: KeyId): boolean => {
      store.select(key);
      return this.table.has(time);
    };
    store.peek(() => this.index.skipUntil(isLive));
  }

  poll(limit: number): number | undefined {
    const { index } = this;
    for (let time; index.length > 0 && (time = index.firstTime()) <= limit;) {
      this.store.select(index.takeFirst());
      if (!this.table.remove(time)) continue;
      this.size--;
      return time;
    }
    return undefined;
  }

  private rebuild(): void {
    const { table, store } = this;
    const index = new TimerIndex();
    for (let row = 0; row < table.values.length; row++) {
      if (table.values[row] === undefined) continue;
      for (const time of table.idsAt(row)) index.add(time as number, store.rowKeys[row] as KeyId);
    }
    this.index = index;
  }
}

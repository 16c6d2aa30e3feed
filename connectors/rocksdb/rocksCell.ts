import type { Cell, Sweep } from '../../src/state/store.js';
import type { Column, StoredValue } from './layout.js';
import type { RowStore } from './rowStore.js';
import { sweepRows } from './sweep.js';

export class RocksCell implements Cell {
  private readonly index: number;

  constructor(
    private readonly store: RowStore,
    private readonly column: Column,
  ) {
    this.index = column.slot.index;
  }

  get(): unknown {
    const value = this.store.row().contents[this.index];
    if (typeof value === 'object' && !this.store.peeking) this.store.writableRow();
    return value;
  }

  stamp(): number {
    const { contents, stamps } = this.store.row();
    return contents[this.index] === undefined ? -Infinity : (stamps?.[this.index] ?? -Infinity);
  }

  set(value: unknown, stamp: number): void {
    const { store, column, index } = this;
    const row = store.writableRow();
    if (row.contents[index] === undefined) store.size++;
    if (row.contents[index] !== value) row.grace = 0;
    row.contents[index] = value;
    if (column.slot.ttl) row.setStamp(index, stamp);
    column.used = true;
  }

  clear(): void {
    const { store, index } = this;
    if (store.row().contents[index] === undefined) return;
    store.writableRow().contents[index] = undefined;
    store.size--;
  }

  sweep(cutoff: number): Sweep {
    return sweepRows(this.store, this.index, cutoff, {
      oldestIn: (stored) => (stored as StoredValue)[1] as number,
      sweepCurrent: () => {
        const stamp = this.stamp();
        if (stamp > cutoff) return stamp;
        this.clear();
        return Infinity;
      },
    });
  }
}

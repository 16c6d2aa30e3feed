import type { Cell } from '../store.js';
import { HeapColumn } from './heapColumn.js';

export class HeapCell extends HeapColumn<unknown> implements Cell {
  /** By row; it stays empty without a TTL. */
  stamps: number[] = [];
  private readonly stamped = this.slot.ttl !== undefined;

  get(): unknown {
    const value = this.at(this.store.row);
    if (typeof value === 'object') this.store.writableRow();
    return value;
  }

  stamp(): number {
    const { row } = this.store;
    return this.stamped && this.at(row) !== undefined ? this.stamps[row] : -Infinity;
  }

  set(value: unknown, stamp: number): void {
    const row = this.store.writableRow();
    if (row >= this.values.length) this.growTo(row);
    if (this.values[row] === undefined) this.store.size++;
    this.values[row] = value;
    if (this.stamped) this.stamps[row] = stamp;
  }

  clear(): void {
    const { store } = this;
    if (this.at(store.row) === undefined) return;
    this.values[store.writableRow()] = undefined;
    store.size--;
    store.cleared = true;
  }

  protected override growTo(row: number): void {
    super.growTo(row);
    while (this.stamped && this.stamps.length <= row) this.stamps.push(NaN);
  }

  override keepRows(rows: readonly number[]): void {
    super.keepRows(rows);
    if (this.stamped && this.used) this.stamps = rows.map((row) => this.stamps[row] ?? NaN);
  }

  protected sweepRow(row: number, cutoff: number): number {
    if (this.stamps[row] > cutoff) return this.stamps[row];
    this.selectRow(row);
    this.clear();
    this.store.release();
    return Infinity;
  }
}

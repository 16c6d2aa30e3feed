import type { KeyId } from '../../core/keys.js';
import { HeapEntry, HeapTable, type LargeTable } from './heapTable.js';

/** Stands in a row whose only timer is in `loneTimes`. */
const LONE = /* @__PURE__ */ new HeapEntry('', 0, 0, undefined);

/** Each key's timers. Most keys have one, which is kept as a bare number and so gives the collector nothing to do. */
export class TimerTable extends HeapTable {
  private loneTimes: number[] = [];

  /** Returns whether the timer is new. */
  add(time: number): boolean {
    const { store } = this;
    const entries = this.at(store.row);
    if (entries !== undefined) {
      if (this.has(time)) return false;
      if (entries === LONE) this.values[store.writableRow()] = this.contentAt(store.row);
      return this.put(time, 0, 0);
    }
    const row = store.writableRow();
    if (row >= this.values.length) this.growTo(row);
    this.values[row] = LONE;
    this.loneTimes[row] = time;
    store.size++;
    return true;
  }

  has(time: number): boolean {
    const { row } = this.store;
    return this.at(row) === LONE ? this.loneTimes[row] === time : this.get(time) !== undefined;
  }

  override remove(time: KeyId): boolean {
    const { row } = this.store;
    if (this.at(row) !== LONE) return super.remove(time);
    if (this.loneTimes[row] !== time) return false;
    this.clear();
    return true;
  }

  override contentAt(row: number): HeapEntry | LargeTable | undefined {
    const entries = this.at(row);
    return entries === LONE ? new HeapEntry(this.loneTimes[row], 0, 0, undefined) : entries;
  }

  protected override growTo(row: number): void {
    super.growTo(row);
    while (this.loneTimes.length <= row) this.loneTimes.push(NaN);
  }

  override keepRows(rows: readonly number[]): void {
    super.keepRows(rows);
    if (this.used) this.loneTimes = rows.map((row) => this.loneTimes[row] ?? NaN);
  }
}

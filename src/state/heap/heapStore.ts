import { sortKeyIds, type KeyId } from '../../core/keys.js';
import type { Slot } from '../../format/slot.js';
import type { Cell, KeyedStore } from '../store.js';
import { HeapCell } from './heapCell.js';
import type { HeapColumn } from './heapColumn.js';
import { NO_ROW, RowIndex } from './rowIndex.js';

/** What snapshots need to hear from the store. */
export interface RowWatcher {
  /** Whether rows must keep their numbers for now. */
  readonly reading: boolean;
  beforeWrite(row: number): void;
  freed(key: KeyId): void;
  /** The rows have been renumbered; `oldRows[n]` is the number that row `n` had. */
  renumbered(oldRows: readonly number[]): void;
}

/** State in columns: one index from key to row, and one array for each slot. A record costs one hash look-up. */
export class HeapStore implements KeyedStore {
  readonly listChunkSize = 128;
  key: KeyId = '';
  /** The row of the current key, which gets one at its first write. */
  row = NO_ROW;
  /** The number of cells, entries and timers. */
  size = 0;
  /** Set by a column that has cleared the current row, which may now be empty. */
  cleared = false;
  /** The number of sweeps under way, which walk the rows by number. */
  sweeps = 0;
  readonly columns: HeapColumn<unknown>[] = [];
  /** By row; `undefined` for a free one. */
  rowKeys: (KeyId | undefined)[] = [];
  watcher: RowWatcher | undefined;
  /** Set while its keys have a sorted index. */
  onNewKey: ((key: KeyId) => void) | undefined;
  private rows = new RowIndex();
  private freeRows: number[] = [];

  get keyCount(): number {
    return this.rowKeys.length - this.freeRows.length;
  }

  cell(slot: Slot): Cell {
    return new HeapCell(this, slot);
  }

  select(key: KeyId): void {
    this.key = key;
    this.row = this.rows.get(key);
  }

  /** Call it before any change to the current key's state. */
  writableRow(): number {
    if (this.row === NO_ROW) this.addRow();
    else this.watcher?.beforeWrite(this.row);
    return this.row;
  }

  release(): void {
    if (this.cleared) this.freeIfEmpty();
  }

  keys(): KeyId[] {
    return sortKeyIds(this.rowKeys.filter((key) => key !== undefined));
  }

  peek<T>(read: () => T): T {
    const { key, row, watcher } = this;
    this.watcher = undefined;
    try {
      return read();
    } finally {
      this.key = key;
      this.row = row;
      this.watcher = watcher;
    }
  }

  private addRow(): void {
    const row = this.freeRows.pop() ?? this.rowKeys.push(undefined) - 1;
    this.watcher?.beforeWrite(row);
    this.rowKeys[row] = this.key;
    this.rows.add(this.key, row);
    this.row = row;
    this.onNewKey?.(this.key);
  }

  private freeIfEmpty(): void {
    const { row, key } = this;
    this.cleared = false;
    for (const column of this.columns) if (column.at(row) !== undefined) return;
    this.rows.delete(key);
    this.rowKeys[row] = undefined;
    this.freeRows.push(row);
    this.row = NO_ROW;
    this.watcher?.freed(key);
    this.shrinkIfSparse();
  }

  /** Gives back the memory of a past peak. Call it only between callbacks. */
  shrinkIfSparse(): void {
    if (this.freeRows.length < 1_024 + 3 * this.keyCount || this.sweeps > 0 || this.watcher?.reading) return;
    const oldRows: number[] = [];
    const keys: KeyId[] = [];
    this.rows = new RowIndex();
    this.rowKeys.forEach((key, row) => {
      if (key === undefined) return;
      this.rows.add(key, keys.push(key) - 1);
      oldRows.push(row);
    });
    this.rowKeys = keys;
    this.freeRows = [];
    this.row = NO_ROW;
    for (const column of this.columns) column.keepRows(oldRows);
    this.watcher?.renumbered(oldRows);
  }
}

import type { KeyId } from '../../core/keys.js';
import type { Slot } from '../../format/slot.js';
import { SWEEP_STEP, type Sweep } from '../store.js';

/** What a column needs of `HeapStore`, which describes these. */
export interface ColumnOwner {
  key: KeyId;
  row: number;
  size: number;
  cleared: boolean;
  sweeps: number;
  readonly columns: HeapColumn<unknown>[];
  readonly rowKeys: readonly (KeyId | undefined)[];
  readonly watcher: object | undefined;
  writableRow(): number;
  release(): void;
  shrinkIfSparse(): void;
}

/** One slot's array, by row. It grows only when written, so a slot that is never used takes no memory. */
export abstract class HeapColumn<T> {
  values: (T | undefined)[] = [];
  /** Whether it has ever held anything. */
  used = false;

  constructor(
    protected readonly store: ColumnOwner,
    readonly slot: Slot,
  ) {
    store.columns.push(this);
  }

  at(row: number): T | undefined {
    // The unsigned shift also sends a missing row, -1, out of range.
    return row >>> 0 < this.values.length ? this.values[row] : undefined;
  }

  /** Like `at`, but a column that stores some rows in a compact form expands them. */
  contentAt(row: number): T | undefined {
    return this.at(row);
  }

  protected growTo(row: number): void {
    this.used = true;
    while (this.values.length <= row) this.values.push(undefined);
  }

  keepRows(rows: readonly number[]): void {
    if (this.used) this.values = rows.map((row) => this.at(row));
  }

  *sweep(cutoff: number): Sweep {
    const { store } = this;
    let oldest = Infinity;
    store.sweeps++;
    for (let row = 0, work = 0, end = this.values.length; row < end; row++) {
      const left = this.values[row] === undefined ? Infinity : this.sweepRow(row, cutoff);
      if (typeof left === 'number') oldest = Math.min(oldest, left);
      else {
        for (const stamp of left) {
          oldest = Math.min(oldest, stamp);
          if (++work % SWEEP_STEP === 0) yield;
        }
      }
      if (++work % SWEEP_STEP === 0) yield;
    }
    store.sweeps--;
    store.shrinkIfSparse();
    return oldest;
  }

  /** Returns the oldest stamp left in the row. A large row is swept lazily, and gives a stamp for each entry. */
  protected abstract sweepRow(row: number, cutoff: number): number | Iterable<number>;

  protected selectRow(row: number): void {
    this.store.key = this.store.rowKeys[row] as string;
    this.store.row = row;
  }
}

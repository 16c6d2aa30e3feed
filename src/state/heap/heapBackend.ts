import type { KeyId } from '../../codec/keys.js';
import type { SavedStore, StateBackend, StoreSnapshot } from '../store.js';
import { HeapSnapshot } from './heapSnapshot.js';
import { HeapStore, type RowWatcher } from './heapStore.js';

export const heapBackend: StateBackend = { name: 'heap', createStore: () => new SavedHeapStore() };

class SavedHeapStore extends HeapStore implements SavedStore {
  /** Nothing is tracked until the first snapshot, which is full anyway. */
  declare watcher: RowChanges | undefined;

  get changes(): number {
    return this.watcher ? this.watcher.written.length + (this.watcher.freedKeys?.length ?? Infinity) : Infinity;
  }

  snapshot(full: boolean): StoreSnapshot {
    const first = this.watcher === undefined;
    this.watcher ??= new RowChanges(this);
    return this.watcher.cut(full || first);
  }
}

/** Which rows have been written since the last barrier. A barrier only begins a new epoch. */
export class RowChanges implements RowWatcher {
  epoch = 1;
  /** By row, the epoch of its last write. */
  marks = new Int32Array(0);
  written: number[] = [];
  /** `undefined` once there are so many that a full snapshot is smaller. */
  freedKeys: KeyId[] | undefined = [];
  private snapshot: HeapSnapshot | undefined;

  constructor(private readonly store: HeapStore) {}

  get reading(): boolean {
    return this.snapshot?.closed === false;
  }

  beforeWrite(row: number): void {
    if (this.marks[row] === this.epoch) return;
    if (row >= this.marks.length) this.reserve(Math.ceil(row * 1.5) + 16);
    this.snapshot?.rescue(row);
    this.marks[row] = this.epoch;
    this.written.push(row);
  }

  freed(key: KeyId): void {
    if (this.freedKeys && this.freedKeys.push(key) > 1_024 + this.store.size) this.freedKeys = undefined;
  }

  renumbered(oldRows: readonly number[]): void {
    this.marks = Int32Array.from(oldRows, (row) => this.marks[row] ?? 0);
    this.written = [...this.marks.keys()].filter((row) => this.marks[row] === this.epoch);
  }

  cut(full: boolean): HeapSnapshot {
    const { written, freedKeys } = this;
    this.reserve(this.store.rowKeys.length);
    this.epoch++;
    this.written = [];
    this.freedKeys = [];
    this.snapshot = new HeapSnapshot(this.store, this, full || !freedKeys ? undefined : { written, freedKeys });
    return this.snapshot;
  }

  private reserve(rows: number): void {
    if (rows <= this.marks.length) return;
    const marks = new Int32Array(rows);
    marks.set(this.marks);
    this.marks = marks;
  }
}

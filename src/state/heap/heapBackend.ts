import type { KeyId } from '../../core/keys.js';
import type { SavedStore, StateBackend, StoreSnapshot } from '../store.js';
import { HeapSnapshot } from './heapSnapshot.js';
import { HeapStore, type RowWatcher } from './heapStore.js';
import { RowSet } from './rowSet.js';

export const heapBackend: StateBackend = { name: 'heap', createStore: () => new SavedHeapStore() };

class SavedHeapStore extends HeapStore implements SavedStore {
  /** Nothing is tracked until the first snapshot, which is full anyway. */
  declare watcher: RowChanges | undefined;

  get changes(): number {
    return this.watcher ? this.watcher.written.size + (this.watcher.freedKeys?.length ?? Infinity) : Infinity;
  }

  snapshot(full: boolean): StoreSnapshot {
    const first = this.watcher === undefined;
    this.watcher ??= new RowChanges(this);
    return this.watcher.beginSnapshot(full || first);
  }
}

/** Which rows have been written since the last barrier. A barrier only hands them to its snapshot. */
class RowChanges implements RowWatcher {
  written = new RowSet();
  /** `undefined` once there are so many that a full snapshot is smaller. */
  freedKeys: KeyId[] | undefined = [];
  private snapshot: HeapSnapshot | undefined;

  constructor(private readonly store: HeapStore) {}

  get reading(): boolean {
    return this.snapshot?.closed === false;
  }

  beforeWrite(row: number): void {
    if (this.written.has(row)) return;
    this.snapshot?.copyOnWrite(row);
    this.written.add(row);
  }

  freed(key: KeyId): void {
    if (this.freedKeys && this.freedKeys.push(key) > 1_024 + this.store.size) this.freedKeys = undefined;
  }

  renumbered(oldRows: readonly number[]): void {
    const { written } = this;
    this.written = new RowSet();
    oldRows.forEach((oldRow, row) => {
      if (written.has(oldRow)) this.written.add(row);
    });
  }

  beginSnapshot(full: boolean): HeapSnapshot {
    const { store, written, freedKeys } = this;
    this.written = new RowSet();
    this.freedKeys = [];
    this.snapshot =
      full || !freedKeys
        ? new HeapSnapshot(store, true, RowSet.upTo(store.rowKeys.length), [])
        : new HeapSnapshot(store, false, written, freedKeys);
    return this.snapshot;
  }
}

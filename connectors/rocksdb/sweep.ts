import type { KeyId } from '../../src/core/keys.js';
import type { Sweep } from '../../src/state/store.js';
import { rowsFrom } from './disk.js';
import { textOf } from './item.js';
import type { StoredRow } from './layout.js';
import type { RowStore } from './rowStore.js';
import { Row } from './row.js';

/** How many rows or entries a sweep looks at between two turns. */
export const SWEEP_PAGE = 1_024;

export interface SweptColumn {
  /** No later than the oldest stamp in what a row has on disk for this column. */
  oldestIn(stored: StoredRow[number]): number;
  /** Sweeps the current key. It gives the oldest stamp left, or a sweep of its own if one slice will not do. */
  sweepCurrent(): number | Sweep;
}

/** Sweeps the rows that are not on disk yet, and then those that are. Only rows that seem to have expired are decoded. */
export function* sweepRows(store: RowStore, index: number, cutoff: number, column: SweptColumn): Sweep {
  let oldest = Infinity;
  let work = 0;

  function* sweepKey(key: KeyId): Generator<void, void, void> {
    const { size } = store;
    store.select(key);
    const row = store.row();
    const wasCached = row.weight > 0;
    const left = column.sweepCurrent();
    const removed = size - store.size;
    store.release();
    // The sweep must not push live keys out of the cache, nor leave its removals waiting there.
    if (!wasCached || removed > 0) store.cache.evict(row);
    store.noteFreed(removed);
    oldest = Math.min(oldest, typeof left === 'number' ? left : yield* left);
  }

  for (const item of store.cache.unwrittenItems()) {
    if (item instanceof Row && item.contents[index] !== undefined) yield* sweepKey(item.id);
    if (++work % SWEEP_PAGE === 0) yield;
  }
  for (let last: KeyId | undefined; ;) {
    const page = store.disk.page(rowsFrom(last), SWEEP_PAGE, last);
    if (page.length === 0) break;
    for (const { key, value } of page) {
      last = key.id;
      const stored = (JSON.parse(textOf(value)) as StoredRow)[index];
      const stamp = stored === 0 ? Infinity : column.oldestIn(stored);
      if (stamp > cutoff) oldest = Math.min(oldest, stamp);
      else yield* sweepKey(key.id as KeyId);
    }
    yield;
  }
  store.cache.check();
  store.reclaim();
  return oldest;
}

import { compareKeyIds, type KeyId } from '../../src/core/keys.js';
import { SWEEP_STEP, type Sweep } from '../../src/state/store.js';
import { rowsFrom } from './disk.js';
import { textOf } from './item.js';
import type { StoredRow } from './layout.js';
import type { RowStore } from './rowStore.js';
import { Row } from './row.js';

export interface SweptColumn {
  /** No later than the oldest stamp in what a row has on disk for this column. */
  oldestIn(stored: StoredRow[number]): number;
  /** Sweeps the current key. It gives the oldest stamp left or, lazily, that and the work done for each page. */
  sweepCurrent(): number | Iterable<[oldest: number, visited: number]>;
}

/** Sweeps the rows that are not on disk yet, and then those that are. Only rows that seem to have expired are decoded. */
export function* sweepRows(store: RowStore, index: number, cutoff: number, column: SweptColumn): Sweep {
  let oldest = Infinity;
  let work = 0;

  function endsStep(stamp: number, visited = 1): boolean {
    oldest = Math.min(oldest, stamp);
    if ((work += visited) < SWEEP_STEP) return false;
    work = 0;
    return true;
  }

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
    for (const [stamp, visited] of typeof left === 'number' ? [[left, 1]] : left) if (endsStep(stamp, visited)) yield;
  }

  for (const item of store.cache.unwrittenItems()) {
    if (item instanceof Row && item.contents[index] !== undefined) yield* sweepKey(item.id);
    else if (endsStep(Infinity)) yield;
  }
  const { highestRow } = store.cache;
  for (let last: KeyId | undefined; last === undefined || compareKeyIds(last, highestRow) < 0;) {
    const page = store.disk.page(rowsFrom(last), SWEEP_STEP, last);
    if (page.length === 0) break;
    for (const { key, value } of page) {
      last = key.id;
      const stored = (JSON.parse(textOf(value)) as StoredRow)[index];
      const stamp = stored === 0 ? Infinity : column.oldestIn(stored);
      if (stamp <= cutoff) yield* sweepKey(key.id as KeyId);
      else if (endsStep(stamp)) yield;
    }
  }
  store.cache.check();
  store.reclaim();
  return oldest;
}

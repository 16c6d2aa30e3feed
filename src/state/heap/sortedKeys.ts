import TinyQueue from 'tinyqueue';
import { compareKeyIds, sortKeyIds, type KeyId } from '../../core/keys.js';
import type { KeyedStore, KeyWalk } from '../store.js';

// This is no method of the heap's store, so that only bundles with views contain it.

/** Sorting this many keys takes about a millisecond. */
const RUN_LENGTH = 2_048;

/** What the index needs of `HeapStore`, which describes these. */
interface RowKeys {
  readonly rowKeys: readonly (KeyId | undefined)[];
  onNewKey: ((key: KeyId) => void) | undefined;
}

const indexes = /* @__PURE__ */ new WeakMap<RowKeys, SortedKeys>();

export function walkKeys(store: KeyedStore, after: KeyId | undefined): KeyWalk {
  if (store.walkKeys) return store.walkKeys(after);
  const heap = store as KeyedStore & RowKeys;
  let index = indexes.get(heap);
  if (!index || index.mostlyFreed) indexes.set(heap, (index = new SortedKeys(heap)));
  return index.walk(after);
}

interface Cursor {
  readonly run: readonly KeyId[];
  at: number;
}

/** The keys of a store in short sorted runs, which a walk merges. So no step is long, and a later walk sorts only new keys. */
class SortedKeys {
  /** Every key since the index was made, freed ones too. It only grows. */
  private readonly keys: (KeyId | undefined)[];
  /** Run `n` is the `n`th stretch of `keys`, sorted. */
  private readonly runs: KeyId[][] = [];
  /** How many of `keys` are in runs. */
  private covered = 0;

  constructor(private readonly store: RowKeys) {
    this.keys = store.rowKeys.slice();
    const limit = 2 * this.keys.length + RUN_LENGTH;
    store.onNewKey = (key) => {
      if (this.keys.push(key) <= limit) return;
      // Keys may come and go for ever, and nobody may ever read again.
      store.onNewKey = undefined;
      indexes.delete(store);
    };
  }

  get mostlyFreed(): boolean {
    return this.keys.length > 2 * this.store.rowKeys.length + RUN_LENGTH;
  }

  *walk(after: KeyId | undefined): KeyWalk {
    for (const { length } = this.keys; this.covered < length;) {
      this.sortNextRun();
      if (this.covered < length) yield undefined;
    }
    const cursors = new TinyQueue<Cursor>(
      this.runs.map((run) => ({ run, at: firstAfter(run, after) })).filter(({ run, at }) => at < run.length),
      (a, b) => compareKeyIds(a.run[a.at], b.run[b.at]),
    );
    for (let cursor, last: KeyId | undefined; (cursor = cursors.pop());) {
      const key = cursor.run[cursor.at++];
      if (cursor.at < cursor.run.length) cursors.push(cursor);
      // A key that was freed and came back is listed twice.
      yield key === last ? undefined : key;
      last = key;
    }
  }

  private sortNextRun(): void {
    const number = Math.floor(this.covered / RUN_LENGTH);
    const stretch = this.keys.slice(number * RUN_LENGTH, (number + 1) * RUN_LENGTH);
    this.runs[number] = sortKeyIds(stretch.filter((key) => key !== undefined));
    this.covered = number * RUN_LENGTH + stretch.length;
  }
}

function firstAfter(run: readonly KeyId[], after: KeyId | undefined): number {
  if (after === undefined) return 0;
  let low = 0;
  for (let high = run.length; low < high;) {
    const middle = (low + high) >>> 1;
    if (compareKeyIds(run[middle], after) <= 0) low = middle + 1;
    else high = middle;
  }
  return low;
}

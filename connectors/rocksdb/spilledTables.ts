import { compareKeyIds, type KeyId } from '../../src/core/keys.js';
import { StatefulError } from '../../src/core/errors.js';
import { Queue } from '../../src/core/queue.js';
import { BigMap } from '../../src/core/bigMap.js';
import type { Stored } from './binding.js';
import type { WriteBackCache } from './cache.js';
import { groupFrom, type Disk } from './disk.js';
import { ENTRIES, fitsOnDisk } from './diskKey.js';
import type { Column, SpilledTable } from './layout.js';
import { entryCacheKey, SpilledEntry, type DirtyEntries } from './spilledEntry.js';

/** The fewest entries of cleared tables that are deleted after a callback, while there are any. */
const COLLECTION_STEP = 256;

/** A walk over a table's ids. It meets each value on the way, which spares reading it again. */
interface Walk {
  readonly table: number;
  readonly scan: Generator<Stored, void, void>;
  current: Stored | undefined;
  /** Whether an entry ahead may have changed since the scan began. */
  stale: boolean;
}

/** The entries of every table that has outgrown its row. */
export class SpilledTables {
  private lastNumber = 0;
  private readonly dirty: DirtyEntries = new Map();
  /** The objects that the running callback has seen. It may change them after the cache has let them go. */
  private lent: BigMap<string, SpilledEntry> | undefined;
  private readonly walks = new Set<Walk>();
  private readonly cleared = new Queue<{ readonly table: number; from: KeyId }>();
  private changes = 0;

  constructor(
    private readonly disk: Disk,
    private readonly cache: WriteBackCache,
  ) {}

  create(firstId: KeyId): SpilledTable {
    return { number: ++this.lastNumber, born: this.cache.epoch, size: 0, low: firstId, high: firstId };
  }

  /** Its value is `undefined` if the table has no such entry. */
  find(key: KeyId, column: Column, table: SpilledTable, id: KeyId): SpilledEntry {
    const cacheKey = entryCacheKey(table.number, id);
    const known = this.lent?.get(cacheKey) ?? (this.cache.get(cacheKey) as SpilledEntry | undefined);
    if (known) return known;
    const entry = new SpilledEntry([key, column.slot.index, table.number, id], cacheKey, column, this.read(table, id));
    if (entry.value !== undefined) this.cache.admit(entry);
    return entry;
  }

  lend(entry: SpilledEntry): void {
    this.cache.beforeChange(entry);
    (this.lent ??= new BigMap()).set(entry.cacheKey, entry);
  }

  set(entry: SpilledEntry, value: unknown, stamp: number): void {
    if (typeof value === 'object') this.lend(entry);
    else this.cache.beforeChange(entry);
    if (entry.value !== value) entry.grace = 0;
    entry.value = value;
    entry.stamp = stamp;
    this.changes++;
    if (this.walks.size > 0) this.warnWalks(entry);
    this.afterChange(entry);
  }

  *ids(table: SpilledTable): Generator<KeyId, void, void> {
    this.flush(table);
    const scan = this.disk.scan(groupFrom(ENTRIES, table.number, table.low));
    const walk: Walk = { table: table.number, scan, current: undefined, stale: false };
    this.walks.add(walk);
    try {
      let left = table.size;
      let first = true;
      for (const stored of scan) {
        if (first) table.low = stored.key.id as KeyId;
        first = false;
        walk.current = stored;
        yield stored.key.id as KeyId;
        if (--left === 0) return;
      }
      if (!this.walks.has(walk)) throw outlivedCallback();
    } finally {
      this.walks.delete(walk);
    }
  }

  /** Makes the disk agree with memory about one table. */
  flush(table: SpilledTable): void {
    for (const entry of this.dirty.get(table.number) ?? []) this.cache.write(entry);
    this.cache.check();
  }

  clear(table: SpilledTable): void {
    this.cleared.push({ table: table.number, from: table.low });
  }

  /** Ends a callback. It returns how many entries of cleared tables it has deleted. */
  release(): number {
    const { lent, changes } = this;
    this.lent = undefined;
    this.changes = 0;
    if (lent) for (const cacheKey of lent.keys()) this.afterChange(lent.get(cacheKey) as SpilledEntry);
    if (this.walks.size > 0) {
      for (const { scan } of this.walks) scan.return();
      this.walks.clear();
    }
    // Deleting keeps pace with writing, so cleared tables cannot pile up.
    return this.cleared.length > 0 ? this.collect(COLLECTION_STEP + changes) : 0;
  }

  private collect(limit: number): number {
    let deleted = 0;
    for (let next = this.cleared.peek(); next && deleted < limit; next = this.cleared.peek()) {
      for (const entry of this.dirty.get(next.table) ?? []) this.cache.discard(entry);
      for (const { key } of this.disk.scan(groupFrom(ENTRIES, next.table, next.from))) {
        this.disk.set(key, undefined);
        next.from = key.id as KeyId;
        if (++deleted === limit) return deleted;
      }
      this.cleared.shift();
    }
    return deleted;
  }

  private afterChange(entry: SpilledEntry): void {
    entry.listIn(this.dirty);
    this.cache.afterChange(entry);
  }

  private read(table: SpilledTable, id: KeyId): string | undefined {
    if (compareKeyIds(id, table.low) < 0 || compareKeyIds(id, table.high) > 0 || !fitsOnDisk(id)) return undefined;
    for (const walk of this.walks) {
      if (walk.table === table.number && !walk.stale && walk.current?.key.id === id) return walk.current.value;
    }
    return this.disk.get({ space: ENTRIES, group: table.number, id });
  }

  private warnWalks({ group, id }: SpilledEntry): void {
    for (const walk of this.walks) {
      if (walk.table !== group) continue;
      if (walk.current?.key.id === id) walk.current = undefined;
      else walk.stale = true;
    }
  }
}

function outlivedCallback(): StatefulError {
  const message = 'an iterator over state was used outside the callback that made it. Make a new one in each callback.';
  return new StatefulError('OUTSIDE_CALLBACK', message);
}

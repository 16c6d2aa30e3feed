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

/** The most ids in a table's `front`, and the removals after which it gets one. */
const FRONT_SIZE = 64;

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
    return { number: ++this.lastNumber, born: this.cache.epoch, size: 0, removals: 0, low: firstId, high: firstId };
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
    this.flush(table.number);
    const front = this.frontOf(table);
    // The scan starts at an id that exists, and takes its first step before the caller can change the table.
    const scan = this.disk.scan(groupFrom(ENTRIES, table.number, front.pop() ?? table.low));
    const walk: Walk = { table: table.number, scan, current: undefined, stale: false };
    this.walks.add(walk);
    try {
      let left = table.size - front.length;
      for (const stored of scan) {
        walk.current = stored;
        while (front.length > 0 && this.walks.has(walk)) yield front.shift() as KeyId;
        if (!this.walks.has(walk)) break;
        yield stored.key.id as KeyId;
        if (--left === 0) return;
      }
      if (!this.walks.has(walk)) throw outlivedCallback();
    } finally {
      this.walks.delete(walk);
    }
  }

  /** Call it after an entry has come or gone, with the row writable. */
  resized(table: SpilledTable, id: KeyId, change: 1 | -1): void {
    const { front = [] } = table;
    const at = front.findIndex((other) => compareKeyIds(other, id) >= 0);
    if (change < 0) {
      table.removals++;
      if (at >= 0) front.splice(at, 1);
    } else {
      if (compareKeyIds(id, table.low) < 0) table.low = id;
      if (compareKeyIds(id, table.high) > 0) table.high = id;
      if (at >= 0) front.splice(at, 0, id);
      else if (front.length === table.size) front.push(id);
      if (front.length > FRONT_SIZE) front.pop();
    }
    table.size += change;
  }

  countDirty(table: number): number {
    return this.dirty.get(table)?.size ?? 0;
  }

  /** Writes the changed entries of one table to disk. */
  flush(table: number, most = Infinity): void {
    for (const entry of this.dirty.get(table) ?? []) {
      if (most-- === 0) break;
      this.cache.write(entry);
    }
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

  /** A copy, refilled from disk if it has run low. */
  private frontOf(table: SpilledTable): KeyId[] {
    if (table.removals < FRONT_SIZE) return [];
    const front = (table.front ??= []);
    if (front.length < Math.min(table.size, FRONT_SIZE / 4)) {
      const last = front.at(-1);
      const limit = Math.min(table.size - front.length, FRONT_SIZE / 2);
      const page = this.disk.page(groupFrom(ENTRIES, table.number, last ?? table.low), limit, last);
      for (const { key } of page) front.push(key.id as KeyId);
    }
    table.low = front[0];
    return [...front];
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

import type { KeyId } from '../../src/core/keys.js';
import type { Slot } from '../../src/format/slot.js';
import type { Cell, SavedStore, StoreSnapshot, TableStore, TimerQueue } from '../../src/state/store.js';
import { WriteBackCache } from './cache.js';
import { Disk, rowsFrom } from './disk.js';
import { checkFitsOnDisk, ROWS } from './diskKey.js';
import { Journal } from './journal.js';
import { Column } from './layout.js';
import { RocksCell } from './rocksCell.js';
import { RocksSnapshot } from './rocksSnapshot.js';
import { RocksTable } from './rocksTable.js';
import { RocksTimers } from './rocksTimers.js';
import { Row } from './row.js';
import { SpilledTables } from './spilledTables.js';

/** Fewer removals than this are not worth a compaction. */
const LEAST_TO_RECLAIM = 1_000;

/** These go to disk in one step, so more would make a longer pause. */
const MOST_TIMERS_IN_MEMORY = 4_096;

/** One operator's keyed state, in a database of its own behind a write-back cache. */
export class RocksStore implements SavedStore, TableStore {
  readonly listChunkSize = 1;
  key: KeyId = '';
  keyCount = 0;
  size = 0;
  /** By slot. */
  readonly columns: Column[] = [];
  // These three come with `open`.
  disk!: Disk;
  cache!: WriteBackCache;
  spilled!: SpilledTables;
  private isOpen = false;
  /** The current key's row, from its first use. It stays valid even if the cache evicts it meanwhile. */
  private current: Row | undefined;
  private changing = false;
  private wasEmpty = false;
  private freed = 0;
  private lastSnapshot: RocksSnapshot | undefined;

  constructor(
    private readonly directory: string,
    private readonly cacheSize: number,
  ) {}

  get changes(): number {
    return this.isOpen && this.cache.journal ? this.cache.journal.length + this.cache.dirty.size : Infinity;
  }

  async open(): Promise<void> {
    this.disk = await Disk.open(this.directory);
    this.cache = new WriteBackCache(this.disk, this.cacheSize);
    this.spilled = new SpilledTables(this.disk, this.cache);
    this.isOpen = true;
  }

  async close(): Promise<void> {
    if (!this.isOpen) return;
    this.isOpen = false;
    try {
      this.lastSnapshot?.close();
    } finally {
      await this.disk.close();
    }
  }

  cell(slot: Slot): Cell {
    return new RocksCell(this, this.addColumn(slot));
  }

  table(slot: Slot): RocksTable {
    return new RocksTable(this, this.addColumn(slot));
  }

  timers(slot: Slot): TimerQueue {
    const capacity = Math.min(MOST_TIMERS_IN_MEMORY, 2 + Math.floor(this.cacheSize / 2_048));
    return new RocksTimers(this, this.table(slot), capacity, slot.index);
  }

  select(key: KeyId): void {
    if (this.current) this.release();
    this.key = key;
  }

  row(): Row {
    return (this.current ??= (this.cache.get(this.key) as Row | undefined) ?? this.load(this.key));
  }

  /** Runs `read` on any key, even in the middle of the work on another, and does not cache its row. */
  lookAt<T>(other: KeyId, read: () => T): T {
    const { key, current } = this;
    this.key = other;
    if (other !== key) this.current = undefined;
    try {
      return read();
    } finally {
      this.key = key;
      this.current = current;
    }
  }

  /** Call it before the row changes, and before an object in it is handed out. */
  writableRow(): Row {
    const row = this.row();
    if (!this.changing) {
      this.cache.beforeChange(row);
      this.changing = true;
      this.wasEmpty = row.isEmpty();
    }
    return row;
  }

  release(): void {
    if (this.current) this.putBack(this.current);
    // Also where there is no row, for it may have failed to load.
    if (this.isOpen) this.cache.check();
  }

  private putBack(row: Row): void {
    const { cache } = this;
    this.current = undefined;
    if (this.changing) {
      this.changing = false;
      const empty = row.isEmpty();
      this.keyCount += Number(this.wasEmpty) - Number(empty);
      if (empty) cache.afterRemoval(row);
      else cache.afterChange(row);
    } else if (row.weight === 0) cache.admit(row);
    this.freed += this.spilled.release();
  }

  *keys(): Generator<KeyId, void, void> {
    this.release();
    for (const item of this.cache.unwrittenItems()) if (item instanceof Row) this.cache.write(item);
    this.cache.check();
    for (let last: KeyId | undefined; ;) {
      const page = this.disk.page(rowsFrom(last), 1_024, last);
      if (page.length === 0) return;
      for (const { key } of page) yield (last = key.id as KeyId);
    }
  }

  snapshot(full: boolean): StoreSnapshot {
    const { cache, disk } = this;
    this.release();
    const { journal } = cache;
    const incremental = !full && this.lastSnapshot?.done === true && this.changes < Infinity;
    if (!incremental) journal?.discard();
    this.lastSnapshot = new RocksSnapshot(this, incremental ? journal : undefined);
    cache.beginEpoch();
    cache.journal = new Journal(disk, cache.epoch, this);
    return this.lastSnapshot;
  }

  noteFreed(count: number): void {
    this.freed += count;
  }

  /** Compacts once a third of the state has expired, so that the cost of it follows the amount that it frees. */
  reclaim(): void {
    if (this.freed < Math.max(LEAST_TO_RECLAIM, this.size / 2)) return;
    this.freed = 0;
    this.disk.compact();
  }

  private load(key: KeyId): Row {
    checkFitsOnDisk(key);
    const stored = this.cache.rowsOnDisk.mayHave(key) ? this.disk.get({ space: ROWS, group: 0, id: key }) : undefined;
    return new Row(key, this.columns, stored);
  }

  private addColumn(slot: Slot): Column {
    return (this.columns[slot.index] = new Column(slot));
  }
}

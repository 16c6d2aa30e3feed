import type { KeyId } from '../../src/core/keys.js';
import { SWEEP_STEP, type KeyWalk } from '../../src/state/store.js';
import { WriteBackCache } from './cache.js';
import { Disk, rowsFrom } from './disk.js';
import { checkFitsOnDisk, ROWS } from './diskKey.js';
import type { Column } from './layout.js';
import { Row } from './row.js';
import { SpilledTables } from './spilledTables.js';

/** Fewer removals than this are not worth a compaction. */
const LEAST_TO_RECLAIM = 1_000;

/** One row for each key, in a database of its own behind a write-back cache. */
export class RowStore {
  key: KeyId = '';
  keyCount = 0;
  size = 0;
  /** Whether the objects that are handed out now will stay as they are. */
  peeking = false;
  /** By slot. */
  readonly columns: Column[] = [];
  // These three come with `open`.
  disk!: Disk;
  cache!: WriteBackCache;
  spilled!: SpilledTables;
  protected isOpen = false;
  /** The current key's row, from its first use. It stays valid even if the cache evicts it meanwhile. */
  private current: Row | undefined;
  private changing = false;
  private wasEmpty = false;
  private freed = 0;

  constructor(
    private readonly directory: string,
    protected readonly cacheSize: number,
  ) {}

  async open(): Promise<void> {
    this.disk = await Disk.open(this.directory);
    this.cache = new WriteBackCache(this.disk, this.cacheSize);
    this.spilled = new SpilledTables(this.disk, this.cache);
    this.isOpen = true;
  }

  get closed(): boolean {
    return !this.isOpen;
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

  peek<T>(read: () => T): T {
    const { peeking } = this;
    this.peeking = true;
    try {
      return read();
    } finally {
      this.peeking = peeking;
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
    for (const key of this.walkKeys(undefined)) if (key !== undefined) yield key;
  }

  *walkKeys(after: KeyId | undefined): KeyWalk {
    if (after !== undefined) checkFitsOnDisk(after);
    this.release();
    let visited = 0;
    for (const item of this.cache.unwrittenItems()) {
      if (item instanceof Row) this.cache.write(item);
      if (++visited % SWEEP_STEP === 0) yield undefined;
    }
    this.cache.check();
    for (let last = after, size = SWEEP_STEP; ; size = 1_024) {
      const page = this.disk.page(rowsFrom(last), size, last);
      if (page.length === 0) return;
      for (const { key } of page) yield (last = key.id as KeyId);
    }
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
}

import { LRUCache } from 'lru-cache';
import { compareKeyIds, type KeyId } from '../../src/core/keys.js';
import { ChangeSet } from './changeSet.js';
import type { Disk } from './disk.js';
import { ROWS } from './diskKey.js';
import { textOf, type Item } from './item.js';
import type { Journal } from './journal.js';
import { KeyFilter } from './keyFilter.js';

/** For an item's own fields and its places in the cache and the set of changes. */
const ITEM_BYTES = 280;

/** Of the cache's size, for knowing which rows are on disk. */
const FILTER_SHARE = 1 / 4;

/** The most items that are written together, ahead of their eviction. */
const BATCH_SIZE = 1_024;

/** lru-cache keeps a V8 `Map`, which under churn fails at not much more than this. */
const MAX_ITEMS = 8_000_000;

/**
 * Recent rows and entries, written to disk only when they are evicted or a snapshot needs them. A barrier writes nothing:
 * it marks the dirty items as *owed*: the snapshot needs them as they are, so each is written before it changes again.
 */
export class WriteBackCache {
  epoch = 1;
  /** What has changed since the last barrier and is not on disk yet. */
  dirty = new ChangeSet<Item>();
  /** Lists what has been written since the last barrier. There is none before the first, whose snapshot is full. */
  journal: Journal | undefined;
  /** Hears of each owed item that turns out to differ from what was on disk at the barrier. */
  onOwedWrite: ((item: Item) => void) | undefined;
  readonly rowsOnDisk: KeyFilter;
  /** No row on disk has a higher key. */
  highestRow: KeyId = -Infinity;
  private readonly capacity: number;
  /** There is more than one set only after a snapshot that was abandoned. */
  private owed: ChangeSet<Item>[] = [];
  private readonly items: LRUCache<KeyId, Item>;
  private evictedUnwritten = false;

  constructor(
    private readonly disk: Disk,
    bytes: number,
  ) {
    this.rowsOnDisk = new KeyFilter(bytes * FILTER_SHARE);
    this.capacity = Math.ceil(bytes * (1 - FILTER_SHARE));
    this.items = new LRUCache({
      maxSize: this.capacity,
      sizeCalculation: (item) => item.weight,
      dispose: (item, _key, reason) => {
        if (reason !== 'evict') return;
        item.weight = 0;
        this.evictedUnwritten ||= item.dirtyIn !== undefined;
        this.write(item);
      },
    });
  }

  get(cacheKey: KeyId): Item | undefined {
    return this.items.get(cacheKey);
  }

  /** Call it before an item changes, or is lent to code that could change it. */
  beforeChange(item: Item): void {
    if (item.dirtyIn !== this.dirty) this.write(item);
  }

  /** For an item that a change has left empty, and that would only take the room of one in use. */
  afterRemoval(item: Item): void {
    if (item.dirtyIn === undefined) this.dirty.add(item);
    this.evict(item);
  }

  afterChange(item: Item): void {
    if (item.dirtyIn === undefined) this.dirty.add(item);
    if (item.weight === 0 || --item.grace < 0) this.admit(item);
  }

  admit(item: Item): void {
    // The factor allows for its JSON text, which is kept too.
    const bytes = ITEM_BYTES + Math.ceil(item.weigh() * 1.5);
    // lru-cache would drop an item that is over its capacity, and not say so.
    const weight = Math.min(this.capacity, Math.max(bytes, Math.ceil(this.capacity / MAX_ITEMS)));
    item.grace = bytes >> 10;
    if (Math.abs(weight - item.weight) * 4 <= item.weight) return;
    // lru-cache ignores a new size for a value that it already has.
    if (item.weight > 0) this.items.delete(item.cacheKey);
    item.weight = weight;
    this.items.set(item.cacheKey, item);
    if (this.evictedUnwritten) this.writeOldest();
  }

  evict(item: Item): void {
    this.write(item);
    this.forget(item);
  }

  /** For an item that nothing can reach any more, apart from a snapshot. */
  discard(item: Item): void {
    this.beforeChange(item);
    this.clean(item);
    this.forget(item);
  }

  write(item: Item): void {
    if (item.dirtyIn === undefined) return;
    const owed = item.dirtyIn !== this.dirty;
    this.clean(item);
    try {
      const text = item.encode();
      if (text === item.text) return;
      const epoch = owed ? this.epoch - 1 : this.epoch;
      const stored = text === undefined ? undefined : `${epoch}${text}`;
      this.disk.set(item, stored);
      if (item.space === ROWS && !(text && item.text)) this.rowsOnDisk.count(item.id, text ? 1 : -1);
      if (item.space === ROWS && !item.text && compareKeyIds(item.id, this.highestRow) > 0) this.highestRow = item.id;
      // Writing has flattened `stored`, while `text` is still a rope, which takes more memory.
      item.text = textOf(stored);
      if (owed) this.onOwedWrite?.(item);
      else if (item.writtenIn !== epoch) this.journal?.add(item.address);
      item.writtenIn = epoch;
    } catch (error) {
      this.disk.failure ??= { error };
    }
  }

  /** Throws if a read or write has ever failed. */
  check(): void {
    if (this.disk.failure) throw this.disk.failure.error;
  }

  beginEpoch(): void {
    this.owed = [...this.owed.filter((items) => items.size > 0), this.dirty];
    this.dirty = new ChangeSet();
    this.epoch++;
  }

  *owedItems(): Generator<Item, void, void> {
    for (const changes of this.owed) yield* changes.items();
  }

  /** All that is not on disk now, and perhaps some that changes later. It ends however fast items change meanwhile. */
  *unwrittenItems(): Generator<Item, void, void> {
    for (const changes of [...this.owed, this.dirty]) yield* changes.items();
  }

  /** RocksDB takes a run of keys in order faster than the same keys one at a time between records. */
  private writeOldest(): void {
    this.evictedUnwritten = false;
    const batch: Item[] = [];
    let left = Math.min(BATCH_SIZE, this.items.size >> 3);
    for (const item of this.items.rvalues()) {
      if (left-- === 0) break;
      if (item?.dirtyIn) batch.push(item);
    }
    for (const item of batch.sort((a, b) => a.group - b.group || compareKeyIds(a.id, b.id))) this.write(item);
  }

  private clean(item: Item): void {
    item.dirtyIn?.delete(item);
    item.cleaned?.();
  }

  private forget(item: Item): void {
    if (item.weight > 0) this.items.delete(item.cacheKey);
    item.weight = 0;
  }
}

/** A V8 `Map` throws at 2^24 entries, counting deleted ones; below half of that it can always clear those out. */
const SHARD_SIZE = 8_000_000;

/** A `Map` without that limit. It iterates in order of insertion, and its values are never `undefined`. */
export class BigMap<K, V> {
  private newest = new Map<K, V>();
  /** Replaced, never changed in place, for the sake of iterators. */
  private older: readonly Map<K, V>[] = [];

  constructor(private readonly shardSize = SHARD_SIZE) {}

  get size(): number {
    let size = this.newest.size;
    for (const shard of this.older) size += shard.size;
    return size;
  }

  get(key: K): V | undefined {
    const value = this.newest.get(key);
    return value !== undefined || this.older.length === 0 ? value : this.olderShardOf(key)?.get(key);
  }

  set(key: K, value: V): void {
    ((this.older.length > 0 && this.olderShardOf(key)) || this.newest).set(key, value);
    if (this.newest.size < this.shardSize) return;
    this.older = [...this.older, this.newest];
    this.newest = new Map();
  }

  delete(key: K): boolean {
    if (this.newest.delete(key)) return true;
    const shard = this.olderShardOf(key);
    shard?.delete(key);
    if (shard?.size === 0) this.older = this.older.filter((other) => other !== shard);
    return shard !== undefined;
  }

  *keys(): IterableIterator<K> {
    for (const shard of [...this.older, this.newest]) yield* shard.keys();
  }

  private olderShardOf(key: K): Map<K, V> | undefined {
    return this.older.find((shard) => shard.has(key));
  }
}

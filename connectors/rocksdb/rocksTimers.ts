import { compareKeyIds, type KeyId } from '../../src/codec/keys.js';
import { HeapStore } from '../../src/state/heap/heapStore.js';
import type { Slot, TimerQueue } from '../../src/state/store.js';
import { TIMERS, type DiskKey } from './diskKey.js';
import type { RocksStore } from './rocksStore.js';
import type { RocksTable } from './rocksTable.js';

/**
 * Each key's times are in a table, which is what snapshots save. The order in which they fire is an index beside it:
 * the earliest timers, up to a boundary, are in memory, and each of the others is a key on disk.
 */
export class RocksTimers implements TimerQueue {
  private readonly space: number;
  private readonly memory = new HeapStore();
  private readonly earliest: TimerQueue;
  private onDisk = 0;
  /** The last timer that belongs in memory. It means nothing while none is on disk. */
  private boundary: Required<DiskKey>;

  /** `capacity` is the most timers to keep in memory. */
  constructor(
    private readonly store: RocksStore,
    private readonly table: RocksTable,
    slot: Slot,
    private readonly capacity: number,
    ordinal: number,
  ) {
    this.space = TIMERS + ordinal;
    this.earliest = this.memory.timers(slot);
    this.boundary = this.keyOf(-Infinity, 0);
  }

  get size(): number {
    return this.earliest.size + this.onDisk;
  }

  add(time: number): boolean {
    if (!this.table.put(time, 0, 0)) return false;
    const { key } = this.store;
    if (this.belongsOnDisk(time, key)) this.putOnDisk(this.keyOf(time, key));
    else {
      this.putInMemory(time, key);
      if (this.earliest.size > this.capacity) this.spillHalf();
    }
    return true;
  }

  remove(time: number): void {
    if (!this.table.remove(time)) return;
    const { key } = this.store;
    if (this.belongsOnDisk(time, key)) this.takeFromDisk(this.keyOf(time, key));
    else {
      this.memory.select(key);
      this.earliest.remove(time);
      this.memory.release();
    }
  }

  times(): Iterable<number> {
    return this.table.ids() as Iterable<number>;
  }

  clear(): void {
    for (const time of this.times()) this.remove(time);
  }

  nextTime(): number {
    this.refill();
    return this.earliest.nextTime();
  }

  skipDeleted(): void {
    this.refill();
    this.earliest.skipDeleted?.();
  }

  poll(limit: number): number | undefined {
    this.refill();
    const time = this.pollMemory(limit);
    if (time === undefined) return undefined;
    this.store.select(this.memory.key);
    this.table.remove(time);
    return time;
  }

  private belongsOnDisk(time: number, key: KeyId): boolean {
    const { group, id } = this.boundary;
    return this.onDisk > 0 && (time === group ? compareKeyIds(key, id) > 0 : time > group);
  }

  private spillHalf(): void {
    const timers: Required<DiskKey>[] = [];
    while (this.earliest.size > 0) timers.push(this.keyOf(this.pollMemory(Infinity) as number, this.memory.key));
    for (const timer of timers.splice(timers.length >> 1)) this.putOnDisk(timer);
    for (const { group, id } of timers) this.putInMemory(group, id);
    this.boundary = timers[timers.length - 1];
  }

  private refill(): void {
    if (this.earliest.size > 0 || this.onDisk === 0) return;
    // Starting at the boundary and stopping at the count keep the scan off the tombstones of timers that are gone.
    const range = { start: this.boundary, end: { space: this.space + 1, group: -Infinity } };
    for (const { key } of this.store.disk.page(range, Math.min(this.onDisk, this.capacity >> 1, 1_024))) {
      this.boundary = key as Required<DiskKey>;
      this.takeFromDisk(key);
      this.putInMemory(key.group, this.boundary.id);
    }
  }

  private pollMemory(limit: number): number | undefined {
    const time = this.earliest.poll(limit);
    this.memory.release();
    return time;
  }

  private putInMemory(time: number, key: KeyId): void {
    this.memory.select(key);
    this.earliest.add(time);
  }

  private putOnDisk(timer: DiskKey): void {
    this.store.disk.set(timer, '0');
    this.onDisk++;
  }

  private takeFromDisk(timer: DiskKey): void {
    this.store.disk.set(timer, undefined);
    this.onDisk--;
  }

  private keyOf(time: number, key: KeyId): Required<DiskKey> {
    return { space: this.space, group: time, id: key };
  }
}

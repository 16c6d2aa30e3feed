import FlatQueue from 'flatqueue';
import { compareKeyIds, type KeyId } from '../../codec/keys.js';
import type { TimerQueue } from '../store.js';
import type { HeapStore } from './heapStore.js';
import type { HeapTable } from './heapTable.js';

/** The keys whose timers are due at one time, the first to fire last. */
interface Batch {
  readonly time: number;
  readonly keys: KeyId[];
}

/**
 * The table is the truth, and is saved like any other. The queue is only an index: a deleted timer stays in it until
 * its time comes or the queue is rebuilt.
 */
export class HeapTimers implements TimerQueue {
  size = 0;
  private queue = new FlatQueue<KeyId>();
  /** Taken from the queue and not yet fired, the earliest last. A callback that sets a timer in the past adds one. */
  private batches: Batch[] = [];

  constructor(
    private readonly store: HeapStore,
    private readonly table: HeapTable,
  ) {}

  add(time: number): boolean {
    if (!this.table.put(time, 0, 0)) return false;
    this.size++;
    this.queue.push(this.store.key, time);
    return true;
  }

  remove(time: number): void {
    if (!this.table.remove(time)) return;
    this.size--;
    if (this.queue.length > 1_024 + 2 * this.size + this.table.values.length / 4) this.rebuild();
  }

  times(): number[] {
    return this.table.ids() as number[];
  }

  clear(): void {
    for (const time of this.times()) this.remove(time);
  }

  nextTime(): number {
    if (this.size === 0) return Infinity;
    return Math.min(this.queue.peekValue() ?? Infinity, this.batches.at(-1)?.time ?? Infinity);
  }

  skipDeleted(): void {
    const { store, queue } = this;
    store.peek(() => {
      for (; queue.length > 0; queue.pop()) {
        store.select(queue.peek() as KeyId);
        if (this.table.get(queue.peekValue() as number)) return;
      }
    });
  }

  poll(limit: number): number | undefined {
    for (;;) {
      const { queue, batches } = this;
      const batch = batches.length > 0 ? batches[batches.length - 1] : undefined;
      const time = Math.min(queue.peekValue() ?? Infinity, batch?.time ?? Infinity);
      if (time > limit || time === Infinity) {
        if (queue.ids.length > 1_024 + 4 * queue.length) queue.shrink();
        return undefined;
      }
      this.store.select(time === batch?.time ? this.takeFromBatch(batch) : this.takeFromQueue(time));
      if (this.table.remove(time)) {
        this.size--;
        return time;
      }
    }
  }

  private takeFromQueue(time: number): KeyId {
    const { queue } = this;
    const key = queue.pop() as KeyId;
    if (queue.peekValue() !== time) return key;
    const batch = { time, keys: [key] };
    while (queue.peekValue() === time) batch.keys.push(queue.pop() as KeyId);
    batch.keys.sort((a, b) => compareKeyIds(b, a));
    this.batches.push(batch);
    return this.takeFromBatch(batch);
  }

  private takeFromBatch({ time, keys }: Batch): KeyId {
    while (this.queue.peekValue() === time) {
      const key = this.queue.pop() as KeyId;
      keys.splice(keys.findLastIndex((other) => compareKeyIds(other, key) >= 0) + 1, 0, key);
    }
    if (keys.length === 1) this.batches.pop();
    return keys.pop() as KeyId;
  }

  private rebuild(): void {
    this.queue = new FlatQueue();
    this.batches = [];
    this.table.values.forEach((entries, row) => {
      if (entries === undefined) return;
      for (const time of this.table.idsAt(row)) this.queue.push(this.store.rowKeys[row] as KeyId, time as number);
    });
  }
}

import TinyQueue from 'tinyqueue';
import { countDue } from '../../src/state/countDue.js';
import type { TimerQueue } from '../../src/state/store.js';
import type { RowStore } from './rowStore.js';
import type { RocksTable } from './rocksTable.js';
import { compareTimers, TimerPages, type Timer } from './timerPages.js';

const PAGE_SIZE = 64;

/** How many timers on disk are checked for each one that is deleted, while most of the index is dead. */
const WEEDING_RATE = 4;

/**
 * Each key's times are in a table, which says which timers exist and is saved. An index beside it gives the order:
 * new timers gather in memory, go to disk in pages, and come back a page at a time when their turn is near. A deleted
 * timer stays in the index until its time comes or it is weeded out.
 */
export class RocksTimers implements TimerQueue {
  size = 0;
  private memory = new TinyQueue<Timer>([], compareTimers);
  private readonly pages: TimerPages;
  /** Each new timer is marked with it, in the table and in the index. */
  private deletions = 0;
  private weedingOwed = 0;

  /** `capacity` is the most timers to keep in memory. */
  constructor(
    private readonly store: RowStore,
    private readonly table: RocksTable,
    private readonly capacity: number,
    slot: number,
  ) {
    this.pages = new TimerPages(store, slot, Math.min(PAGE_SIZE, capacity >> 1));
  }

  private get mostlyDead(): boolean {
    return this.memory.length + this.pages.length > 2 * this.size;
  }

  add(time: number): boolean {
    if (this.table.get(time)) return false;
    this.table.put(time, this.deletions, 0);
    this.size++;
    this.makeRoom(1);
    this.memory.push([time, this.store.key, this.deletions]);
    return true;
  }

  remove(time: number): void {
    if (!this.table.remove(time)) return;
    this.size--;
    this.deletions++;
    const { pages } = this;
    if (pages.length === 0 || !this.mostlyDead || (this.weedingOwed += WEEDING_RATE) <= 0) return;
    this.makeRoom(pages.pageSize);
    const page = pages.takeOldest();
    this.weedingOwed -= page.length;
    for (const timer of page) if (this.isLive(timer)) this.memory.push(timer);
  }

  times(): Iterable<number> {
    return this.table.ids() as Iterable<number>;
  }

  clear(): void {
    for (const time of this.times()) this.remove(time);
  }

  nextTime(): number {
    if (this.size === 0) return Infinity;
    return Math.min(this.memory.peek()?.[0] ?? Infinity, this.pages.first?.[0] ?? Infinity);
  }

  countDue(limit: number, most: number): number {
    const { data } = this.memory;
    const inMemory = countDue((at) => Number(at < data.length && data[at][0] <= limit), most);
    return Math.min(this.size, inMemory + this.pages.countDue(limit, most - inMemory));
  }

  skipDeleted(): void {
    while (this.size > 0 && !this.isLive(this.loadFirst())) this.memory.pop();
  }

  poll(limit: number): number | undefined {
    while (this.size > 0 && this.nextTime() <= limit) {
      this.loadFirst();
      const [time, key] = this.memory.pop() as Timer;
      this.store.select(key);
      if (this.table.remove(time)) {
        this.size--;
        return time;
      }
      this.store.release();
    }
    return undefined;
  }

  /** Sees to it that the earliest timer is in memory, and gives it. The index must not be empty. */
  private loadFirst(): Timer {
    const { pages } = this;
    const inMemory = this.memory.peek();
    if (inMemory && !(pages.first && compareTimers(pages.first, inMemory) < 0)) return inMemory;
    this.makeRoom(pages.pageSize);
    for (const timer of pages.takeFirst()) this.memory.push(timer);
    return this.memory.peek() as Timer;
  }

  private makeRoom(count: number): void {
    if (this.memory.length + count <= this.capacity) return;
    const { data } = this.memory;
    const timers = (this.mostlyDead ? data.filter((timer) => this.isLive(timer)) : data).sort(compareTimers);
    const fits = 2 * timers.length <= this.capacity;
    this.memory = new TinyQueue(fits ? timers : [], compareTimers);
    if (!fits) this.pages.write(timers);
  }

  private isLive([time, key, mark]: Timer): boolean {
    return this.store.lookAt(key, () => this.table.get(time)?.value === mark);
  }
}

import TinyQueue from 'tinyqueue';
import { compareKeyIds, type KeyId } from '../../src/core/keys.js';
import { countDue } from '../../src/state/countDue.js';
import type { Disk } from './disk.js';
import { TIMERS, type DiskKey } from './diskKey.js';

/** `mark` tells a timer that was set again from the one that was deleted. */
export type Timer = readonly [time: number, key: KeyId, mark: number];

export function compareTimers(a: Timer, b: Timer): number {
  return a[0] - b[0] || compareKeyIds(a[1], b[1]);
}

interface Page {
  readonly number: number;
  readonly first: Timer;
}

function byFirstTimer(pages: Page[]): TinyQueue<Page> {
  return new TinyQueue(pages, (a, b) => compareTimers(a.first, b.first));
}

/**
 * Timers on disk, many to a value, because a call to RocksDB costs far more than its bytes. Each page is in order, and
 * pages overlap like the runs of an external sort. Memory holds only the first timer of each.
 */
export class TimerPages {
  /** The number of timers. */
  length = 0;
  /** By number. */
  private readonly pages = new Map<number, Page>();
  /** It may still list pages that are gone, but never as its first. */
  private queue = byFirstTimer([]);
  private lastNumber = 0;
  /** No page has a lower number. Asking a `Map` for its first entry walks over all the deleted ones. */
  private oldestNumber = 0;

  /** The store opens its disk only after its slots are declared. */
  constructor(
    private readonly store: { readonly disk: Disk },
    private readonly slot: number,
    readonly pageSize: number,
  ) {}

  get first(): Timer | undefined {
    return this.queue.peek()?.first;
  }

  /** It reads the pages, because many may have only their first timer due. One that is gone counts as one timer. */
  countDue(limit: number, most: number): number {
    return countDue((at) => {
      const page = this.queue.data.at(at);
      if (!page || page.first[0] > limit) return 0;
      return this.pages.has(page.number) ? this.read(page).filter(([time]) => time <= limit).length : 1;
    }, most);
  }

  write(sorted: readonly Timer[]): void {
    for (let at = 0; at < sorted.length; at += this.pageSize) {
      const page = { number: ++this.lastNumber, first: sorted[at] };
      this.store.disk.set(this.keyOf(page), JSON.stringify(sorted.slice(at, at + this.pageSize)));
      this.pages.set(page.number, page);
      this.queue.push(page);
    }
    this.length += sorted.length;
  }

  /** Removes the page that has the earliest timer. */
  takeFirst(): Timer[] {
    return this.take(this.queue.peek());
  }

  takeOldest(): Timer[] {
    while (this.oldestNumber < this.lastNumber && !this.pages.has(this.oldestNumber)) this.oldestNumber++;
    return this.take(this.pages.get(this.oldestNumber));
  }

  private take(page: Page | undefined): Timer[] {
    if (!page) return [];
    const { pages } = this;
    const timers = this.read(page);
    this.store.disk.set(this.keyOf(page), undefined);
    this.length -= timers.length;
    pages.delete(page.number);
    if (this.queue.length > 2 * pages.size) this.queue = byFirstTimer([...pages.values()]);
    for (let first; (first = this.queue.peek()) && !pages.has(first.number);) this.queue.pop();
    return timers;
  }

  private read(page: Page): Timer[] {
    return JSON.parse(this.store.disk.get(this.keyOf(page)) as string) as Timer[];
  }

  private keyOf({ number }: Page): DiskKey {
    return { space: TIMERS, group: this.slot, id: number };
  }
}

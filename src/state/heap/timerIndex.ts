import FlatQueue from 'flatqueue';
import TinyQueue from 'tinyqueue';
import { compareKeyIds, sortKeyIds, type KeyId } from '../../core/keys.js';
import { BigMap } from '../../core/bigMap.js';
import { countDue } from '../countDue.js';

/** Sorting a million keys at once would stall the event loop, so this many are sorted as they come, and merged later. */
const RUN_LENGTH = 16_384;
const SHORT_RUN = 64;

/** The keys whose timers are due at one time. */
interface Bucket {
  readonly time: number;
  size: number;
  keys: KeyId[];
  /** Set once it has begun to fire. The first to fire is then the last in `keys`. */
  sorted: boolean;
  /** Any further keys, in runs that are sorted in the same way. */
  runs: TinyQueue<KeyId[]> | undefined;
}

/** Timers in order of time and then key. Many keys usually share a time, so the queue holds one bucket for each time. */
export class TimerIndex {
  length = 0;
  private readonly queue = new FlatQueue<Bucket>();
  private readonly buckets = new BigMap<number, Bucket>();
  private lastUsed: Bucket | undefined;

  /** `Infinity` when there is none. */
  firstTime(): number {
    return this.queue.peekValue() ?? Infinity;
  }

  countDue(limit: number, most: number): number {
    const { ids, values, length } = this.queue;
    return countDue((at) => (at < length && values[at] <= limit ? ids[at].size : 0), most);
  }

  add(time: number, key: KeyId): void {
    let bucket = this.lastUsed?.time === time ? this.lastUsed : this.buckets.get(time);
    if (!bucket) {
      bucket = { time, size: 0, keys: [key], sorted: false, runs: undefined };
      this.buckets.set(time, bucket);
      this.queue.push(bucket, time);
    } else {
      // A sorted run stays as it is, unless it is so short that inserting is cheaper than merging.
      if (bucket.keys.length >= (bucket.sorted ? SHORT_RUN : RUN_LENGTH)) endRun(bucket);
      if (bucket.sorted) insertInOrder(bucket.keys, key);
      else bucket.keys.push(key);
    }
    bucket.size++;
    this.lastUsed = bucket;
    this.length++;
  }

  /** Removes the first timer, and returns its key. */
  takeFirst(): KeyId {
    const bucket = this.queue.peek() as Bucket;
    return this.takeLast(bucket, firstRun(bucket));
  }

  /** Removes dead timers until the first time has a live one. Any will do, so nothing is sorted for it. */
  skipUntil(isLive: (time: number, key: KeyId) => boolean): void {
    for (let bucket; (bucket = this.queue.peek());) {
      const keys = bucket.keys.length > 0 ? bucket.keys : firstRun(bucket);
      if (isLive(bucket.time, lastOf(keys))) return;
      this.takeLast(bucket, keys);
    }
  }

  private takeLast(bucket: Bucket, keys: KeyId[]): KeyId {
    const { queue } = this;
    this.length--;
    if (--bucket.size === 0) {
      queue.pop();
      if (queue.ids.length > 1_024 + 4 * queue.length) queue.shrink();
      this.buckets.delete(bucket.time);
      this.lastUsed = undefined;
    }
    return keys.pop() as KeyId;
  }
}

function endRun(bucket: Bucket): void {
  bucket.runs ??= new TinyQueue<KeyId[]>([], (a, b) => compareKeyIds(lastOf(a), lastOf(b)));
  bucket.runs.push(bucket.sorted ? bucket.keys : sortKeyIds(bucket.keys).reverse());
  bucket.keys = [];
  bucket.sorted = false;
}

/** Makes `keys` the run that ends in the bucket's first key. */
function firstRun(bucket: Bucket): KeyId[] {
  const keys = bucket.sorted ? bucket.keys : sortKeyIds(bucket.keys).reverse();
  const { runs } = bucket;
  const other = runs?.peek();
  bucket.sorted = true;
  if (!runs || !other || (keys.length > 0 && compareKeyIds(lastOf(keys), lastOf(other)) <= 0))
    return (bucket.keys = keys);
  if (keys.length > 0) runs.push(keys);
  return (bucket.keys = runs.pop() as KeyId[]);
}

function lastOf(keys: readonly KeyId[]): KeyId {
  return keys[keys.length - 1];
}

function insertInOrder(descending: KeyId[], key: KeyId): void {
  descending.splice(descending.findLastIndex((other) => compareKeyIds(other, key) >= 0) + 1, 0, key);
}

import FlatQueue from 'flatqueue';
import { compareKeyIds, sortKeyIds, type KeyId } from '../../core/keys.js';
import { BigMap } from '../../core/bigMap.js';
import { countDue } from '../countDue.js';

/** The keys whose timers are due at one time. */
interface Bucket {
  readonly time: number;
  keys: KeyId[];
  /** Set once it has begun to fire. The first to fire is then the last in `keys`. */
  sorted: boolean;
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
    return countDue((at) => (at < length && values[at] <= limit ? ids[at].keys.length : 0), most);
  }

  add(time: number, key: KeyId): void {
    let bucket = this.lastUsed?.time === time ? this.lastUsed : this.buckets.get(time);
    if (!bucket) {
      bucket = { time, keys: [key], sorted: false };
      this.buckets.set(time, bucket);
      this.queue.push(bucket, time);
    } else if (bucket.sorted) insertInOrder(bucket.keys, key);
    else bucket.keys.push(key);
    this.lastUsed = bucket;
    this.length++;
  }

  /** Removes the first timer, and returns its key. */
  takeFirst(): KeyId {
    const bucket = this.queue.peek() as Bucket;
    if (!bucket.sorted) bucket.keys = sortKeyIds(bucket.keys).reverse();
    bucket.sorted = true;
    return this.takeLast(bucket);
  }

  /** Removes timers of the first time until one `isLive`, and so on with the next time. */
  skipUntil(isLive: (time: number, key: KeyId) => boolean): void {
    for (let bucket; (bucket = this.queue.peek()) && !isLive(bucket.time, bucket.keys[bucket.keys.length - 1]);) {
      this.takeLast(bucket);
    }
  }

  private takeLast({ time, keys }: Bucket): KeyId {
    const { queue } = this;
    if (keys.length === 1) {
      queue.pop();
      if (queue.ids.length > 1_024 + 4 * queue.length) queue.shrink();
      this.buckets.delete(time);
      this.lastUsed = undefined;
    }
    this.length--;
    return keys.pop() as KeyId;
  }
}

function insertInOrder(descending: KeyId[], key: KeyId): void {
  descending.splice(descending.findLastIndex((other) => compareKeyIds(other, key) >= 0) + 1, 0, key);
}

import type { KeyId } from '../../core/keys.js';
import { BigMap } from '../../core/bigMap.js';

export const NO_ROW = -1;

const SMALLEST = 8;

/** 2^32 over the golden ratio, which spreads a range of ids most evenly. */
const MULTIPLIER = 0x9e3779b1 | 0;

/** Chance does not put a key this far from its home. Keys that suit the multiplier badly do, and get another. */
const FARTHEST = 512;

/**
 * From key to row. Keys that are 32-bit integers, as most numeric ids are, sit beside their rows in one open table: a
 * third of the memory of a `Map`, and one trip to memory where that takes two or three. For strings V8's `Map` is better,
 * because a string remembers its hash.
 */
export class RowIndex {
  private readonly others = new BigMap<KeyId, number>();
  /** Pairs of a key and its row plus one, so that a vacant pair has 0. At most two thirds are in use. */
  private pairs = new Int32Array(2 * SMALLEST);
  private count = 0;
  private multiplier = MULTIPLIER;

  get(key: KeyId): number {
    return isInt32(key) ? this.pairs[this.find(key) + 1] - 1 : (this.others.get(key) ?? NO_ROW);
  }

  /** The key must be absent. */
  add(key: KeyId, row: number): void {
    if (!isInt32(key)) {
      this.others.set(key, row);
      return;
    }
    const { length } = this.pairs;
    const at = this.place(key, row + 1);
    if (++this.count * 3 > length) this.rehash(2 * length);
    else if (((at - this.homeOf(key)) & (length - 1)) > 2 * FARTHEST) {
      this.multiplier = (Math.random() * 2 ** 32) | 1;
      this.rehash(length);
    }
  }

  /** The key must be present. */
  delete(key: KeyId): void {
    if (!isInt32(key)) {
      this.others.delete(key);
      return;
    }
    const { pairs } = this;
    const mask = pairs.length - 1;
    let gap = this.find(key);
    // A search ends at a gap, so each later key that had to pass this one moves back.
    for (let at = (gap + 2) & mask; pairs[at + 1] !== 0; at = (at + 2) & mask) {
      if (((at - this.homeOf(pairs[at])) & mask) < ((at - gap) & mask)) continue;
      pairs[gap] = pairs[at];
      pairs[gap + 1] = pairs[at + 1];
      gap = at;
    }
    pairs[gap + 1] = 0;
    this.count--;
  }

  private homeOf(key: number): number {
    return (Math.imul(key, this.multiplier) >>> (Math.clz32(this.pairs.length) + 2)) << 1;
  }

  /** Where the key is, or would go. */
  private find(key: number): number {
    const { pairs } = this;
    let at = this.homeOf(key);
    while (pairs[at] !== key && pairs[at + 1] !== 0) at = (at + 2) & (pairs.length - 1);
    return at;
  }

  private place(key: number, rowPlusOne: number): number {
    const at = this.find(key);
    this.pairs[at] = key;
    this.pairs[at + 1] = rowPlusOne;
    return at;
  }

  private rehash(length: number): void {
    const old = this.pairs;
    this.pairs = new Int32Array(length);
    for (let at = 0; at < old.length; at += 2) if (old[at + 1] !== 0) this.place(old[at], old[at + 1]);
  }
}

function isInt32(key: KeyId): key is number {
  return typeof key === 'number' && (key | 0) === key;
}

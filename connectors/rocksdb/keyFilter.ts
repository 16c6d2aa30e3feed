import type { KeyId } from '../../src/core/keys.js';

const MOST_COUNTERS = 2 ** 30;

/** A counter that gets here stays here, because it no longer knows how many keys it stands for. */
const SATURATED = 255;

/**
 * Counts keys by their hash, and so can tell of most absent keys that they are absent. RocksDB's own filters cannot
 * spare a new key the call, nor the search of the write buffer, which are most of the cost of a read.
 */
export class KeyFilter {
  private readonly counters: Uint8Array;

  constructor(bytes: number) {
    this.counters = new Uint8Array(Math.min(Math.ceil(bytes), MOST_COUNTERS));
  }

  mayHave(key: KeyId): boolean {
    return this.counters[this.indexOf(key)] > 0;
  }

  /** Only a key that is absent may be added, and only one that is present removed. */
  count(key: KeyId, change: 1 | -1): void {
    const index = this.indexOf(key);
    if (this.counters[index] !== SATURATED) this.counters[index] += change;
  }

  private indexOf(key: KeyId): number {
    let hash = 0;
    if (typeof key === 'number') hash = mix(mix(0, key), key / 2 ** 32);
    else for (let at = 0; at < key.length; at++) hash = mix(hash, key.charCodeAt(at));
    return (hash >>> 2) % this.counters.length;
  }
}

function mix(hash: number, bits: number): number {
  const product = Math.imul(hash ^ bits, 0x9e3779b1);
  return product ^ (product >>> 15);
}

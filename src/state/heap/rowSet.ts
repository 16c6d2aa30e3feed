/** A set of rows, at one bit each: small enough to stay in the processor's cache while every record consults it. */
export class RowSet {
  size = 0;
  private words = new Int32Array(0);

  /** The rows before `end`. */
  static upTo(end: number): RowSet {
    const set = new RowSet();
    set.words = new Int32Array((end >> 5) + 1).fill(-1);
    set.words[end >> 5] = ~(-1 << end);
    set.size = end;
    return set;
  }

  has(row: number): boolean {
    return row >> 5 < this.words.length && (this.words[row >> 5] & (1 << row)) !== 0;
  }

  /** The row must be absent. */
  add(row: number): void {
    if (row >> 5 >= this.words.length) {
      const words = new Int32Array((row >> 4) + 1);
      words.set(this.words);
      this.words = words;
    }
    this.words[row >> 5] |= 1 << row;
    this.size++;
  }

  /** Returns whether it was there. */
  delete(row: number): boolean {
    if (!this.has(row)) return false;
    this.words[row >> 5] ^= 1 << row;
    this.size--;
    return true;
  }

  /** The lowest row, of a set that is not empty and has none before `from`. */
  lowest(from: number): number {
    const { words } = this;
    let at = from >> 5;
    while (words[at] === 0) at++;
    return 32 * at + 31 - Math.clz32(words[at] & -words[at]);
  }
}

/** Past this many, items are let go of when it is emptied. */
const MOST_KEPT = 64;

/** A stack whose items are used again, so that work which is done for each record allocates nothing. */
export class Pool<T> {
  length = 0;
  private items: T[] = [];

  constructor(private readonly create: () => T) {}

  /** Gives the next item, as it was last left. */
  push(): T {
    if (this.length === this.items.length) this.items.push(this.create());
    return this.items[this.length++];
  }

  at(index: number): T {
    return this.items[index];
  }

  clear(): void {
    this.length = 0;
    if (this.items.length > MOST_KEPT) this.items = [];
  }
}

import { createHash } from 'node:crypto';

/** Choices that depend on nothing but a seed. */
export class Random {
  private bytes = Buffer.alloc(0);
  private used = 0;
  private blocks = 0;

  constructor(private readonly seed: string) {}

  /** From `min` to `max`, both included. */
  int(min: number, max: number): number {
    if (this.used === this.bytes.length) {
      this.bytes = createHash('sha512').update(`${this.seed} ${this.blocks++}`).digest();
      this.used = 0;
    }
    this.used += 4;
    return min + (this.bytes.readUInt32LE(this.used - 4) % (max - min + 1));
  }

  percent(chance: number): boolean {
    return this.int(1, 100) <= chance;
  }

  pick<const T>(choices: readonly T[]): T {
    return choices[this.int(0, choices.length - 1)];
  }

  maybe<T>(chance: number, value: T): T | undefined {
    return this.percent(chance) ? value : undefined;
  }

  list<T>(min: number, max: number, make: (index: number) => T): T[] {
    return Array.from({ length: this.int(min, max) }, (_, index) => make(index));
  }
}

import type { JobInspector } from 'rxjs-stateful';
import type { Held } from './scenario.js';

/** Each sample of the heap takes two full collections, so there are few. */
const HEAP_SAMPLES = 16;

/** A prime, so that the samples do not keep step with periodic clean-up. */
const RECORDS_PER_KEY_SAMPLE = 4_999;

function liveBytes(): number {
  if (!globalThis.gc) throw new Error('Measuring the live heap needs --expose-gc.');
  // The second collection waits for the buffers that the first has freed.
  globalThis.gc();
  globalThis.gc();
  const { heapUsed, arrayBuffers } = process.memoryUsage();
  return heapUsed + arrayBuffers;
}

/** The most that the live heap has grown since this was created. */
export class HeapPeak {
  private readonly start = liveBytes();
  private peak = 0;
  private ticks = 0;

  constructor(
    private readonly expectedTicks: number,
    private readonly ticksPerSample: number = Math.ceil(expectedTicks / HEAP_SAMPLES),
  ) {}

  /** Samples at the first tick, at the last, and evenly between them. */
  tick(): void {
    const due = ++this.ticks === 1 || this.ticks % this.ticksPerSample === 0;
    if (due || this.ticks === this.expectedTicks) this.peak = Math.max(this.peak, liveBytes() - this.start);
  }

  get held(): Held {
    return { measure: 'Peak growth of the live heap', amount: this.peak, unit: 'bytes' };
  }
}

/** How many keys an operator holds. The last sample precedes the end of input, which may free them all. */
export class KeyPeak {
  peak = 0;
  last = 0;
  private ticks = 0;

  constructor(
    private readonly inspector: JobInspector,
    private readonly uid: string,
    private readonly expectedTicks: number,
  ) {}

  tick(): void {
    if (++this.ticks % RECORDS_PER_KEY_SAMPLE !== 0 && this.ticks !== this.expectedTicks) return;
    const keys = this.inspector.report().operators.find(({ id }) => id === this.uid)?.keys;
    if (keys === undefined) throw new Error(`The job has no keyed operator "${this.uid}".`);
    this.last = keys;
    this.peak = Math.max(this.peak, keys);
  }
}

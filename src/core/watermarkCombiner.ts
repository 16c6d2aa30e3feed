/** How far one channel, input or partition has come. */
export interface Progress {
  readonly watermark: number;
  readonly idle: boolean;
}

/** Only its combiner changes it. */
export interface CombinedPart {
  watermark: number;
  idle: boolean;
  /** Whether it holds the combined watermark back. */
  aligned: boolean;
  heapIndex: number;
}

/**
 * Flink's two rules, which differ for a part that returns from idleness behind the combined watermark.
 * - `'channels'`, as in `StatusWatermarkValve`: it holds nothing back until it has caught up.
 * - `'splits'`, as in `CombinedWatermarkStatus`: time waits for it at once.
 */
export type CombiningRule = 'channels' | 'splits';

/** One watermark from many: the lowest of the active parts, or the highest once all are idle. It never goes back. */
export class WatermarkCombiner {
  watermark = -Infinity;
  idle = false;
  /** The aligned part with the lowest watermark is first. There may be 100,000, and each record moves one. */
  private readonly heap: CombinedPart[] = [];
  private active = 0;

  constructor(private readonly rule: CombiningRule) {}

  /** Like `remove`, it takes effect at the next `combine` or `update`, so that several can change together. */
  add(watermark = -Infinity, idle = false): CombinedPart {
    const part = { watermark, idle, aligned: !idle, heapIndex: this.heap.length };
    if (!idle) this.active++;
    this.sift(part);
    return part;
  }

  remove(part: CombinedPart): void {
    const last = this.heap.pop() as CombinedPart;
    if (!part.idle) this.active--;
    if (last === part) return;
    last.heapIndex = part.heapIndex;
    this.sift(last);
  }

  /** Returns whether the combined watermark or idleness has changed. */
  update(part: CombinedPart, watermark: number, idle: boolean): boolean {
    if (watermark > part.watermark) part.watermark = watermark;
    if (idle || !part.aligned || this.heap.length > 1) return this.reorder(part, idle);
    if (part.watermark <= this.watermark) return false;
    this.watermark = part.watermark;
    return true;
  }

  /** Returns whether the combined watermark or idleness has changed. */
  combine(): boolean {
    const { heap, watermark, idle } = this;
    this.idle = this.active === 0;
    const deciding = this.idle ? decidingPart(heap) : heap[0].aligned && heap[0];
    if (deciding && deciding.watermark > watermark) this.watermark = deciding.watermark;
    return this.watermark !== watermark || this.idle !== idle;
  }

  private reorder(part: CombinedPart, idle: boolean): boolean {
    const counts = this.rule === 'splits' || part.watermark >= this.watermark;
    if (idle !== part.idle) this.active += idle ? -1 : 1;
    part.idle = idle;
    part.aligned = !idle && (part.aligned || counts);
    this.sift(part);
    return this.combine();
  }

  private sift(part: CombinedPart): void {
    const { heap } = this;
    for (;;) {
      const index = part.heapIndex;
      let next = (index - 1) >> 1;
      if (index === 0 || !isBefore(part, heap[next])) {
        next = 2 * index + 1;
        if (next + 1 < heap.length && isBefore(heap[next + 1], heap[next])) next++;
        if (next >= heap.length || !isBefore(heap[next], part)) break;
      }
      (heap[index] = heap[next]).heapIndex = index;
      heap[(part.heapIndex = next)] = part;
    }
    heap[part.heapIndex] = part;
  }
}

function isBefore(a: CombinedPart, b: CombinedPart): boolean {
  return a.aligned && (!b.aligned || a.watermark < b.watermark);
}

/** The part whose watermark is the combined one: the first of the lowest active parts, or else the highest. */
export function decidingPart<T extends Progress>(parts: Iterable<T>): T | undefined {
  let lowest: T | undefined;
  let highest: T | undefined;
  for (const part of parts) {
    if (!highest || part.watermark > highest.watermark) highest = part;
    if (!part.idle && (!lowest || part.watermark < lowest.watermark)) lowest = part;
  }
  return lowest ?? highest;
}

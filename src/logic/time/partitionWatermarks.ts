import { show, StatefulError } from '../../core/errors.js';
import { WatermarkCombiner, type CombinedPart, type Progress } from '../../core/watermarkCombiner.js';

const MAX_PARTITIONS = 100_000;

/** A watermark for each partition of a source. Together they give the lowest of the active, or the highest if all are idle. */
export class PartitionWatermarks<Id extends string | number = string | number> {
  private readonly combiner = new WatermarkCombiner('splits');
  private readonly parts = new Map<Id, CombinedPart>();

  /** It never goes back, so add all the partitions that are known before asking. */
  get watermark(): number {
    this.combiner.combine();
    return this.combiner.watermark;
  }

  get idle(): boolean {
    this.combiner.combine();
    return this.combiner.idle;
  }

  get(id: Id): Progress | undefined {
    return this.parts.get(id);
  }

  all(): (Progress & { readonly id: Id })[] {
    return [...this.parts].map(([id, { watermark, idle }]) => ({ id, watermark, idle }));
  }

  /** Makes time wait for a partition, unless it is known already. */
  add(id: Id, watermark = -Infinity, idle = false): void {
    checkWatermark(watermark);
    if (this.parts.has(id)) return;
    if (this.parts.size >= MAX_PARTITIONS) {
      const message = 'there are over 100,000 partitions. Give partitionBy the ordered parts of the source, not keys.';
      throw new StatefulError('TOO_MANY_PARTITIONS', message);
    }
    this.parts.set(id, this.combiner.add(watermark, idle));
  }

  /** Raises a partition's watermark, and says whether it is idle. It adds one that is new. */
  update(id: Id, watermark: number, idle = false): void {
    checkWatermark(watermark);
    if (!this.parts.has(id)) this.add(id);
    this.combiner.update(this.parts.get(id) as CombinedPart, watermark, idle);
  }
}

function checkWatermark(watermark: unknown): void {
  if (typeof watermark === 'number' && !Number.isNaN(watermark)) return;
  throw new StatefulError(
    'BAD_TIMESTAMP',
    `a partition's watermark is ${show(watermark)}; expected milliseconds since the epoch.`,
  );
}

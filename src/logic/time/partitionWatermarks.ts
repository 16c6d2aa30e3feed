import FlatQueue from 'flatqueue';
import type { KeyId } from '../../core/keys.js';
import { StatefulError } from '../../core/errors.js';

const MAX_PARTITIONS = 100_000;

export interface Partition {
  readonly id: KeyId;
  watermark: number;
  idle: boolean;
  /** When its last record came, on a clock that stands still during back-pressure. */
  lastSeen: number;
  queued: boolean;
}

/** A watermark for each partition of one stream, combined as Flink combines those of a source's splits. */
export class Partitions {
  readonly all = new Map<KeyId, Partition>();
  highest = -Infinity;
  /** The active partitions, each under a watermark that it may have passed since. */
  private readonly queue = new FlatQueue<Partition>();

  get(id: KeyId, now: number): Partition {
    let partition = this.all.get(id);
    if (partition) return partition;
    if (this.all.size >= MAX_PARTITIONS) {
      const message =
        'partitionBy has given over 100,000 partitions. Give it the ordered parts of the source, not keys.';
      throw new StatefulError('TOO_MANY_PARTITIONS', message);
    }
    partition = { id, watermark: -Infinity, idle: false, lastSeen: now, queued: false };
    this.all.set(id, partition);
    this.activate(partition, -Infinity);
    return partition;
  }

  activate(partition: Partition, watermark: number): void {
    partition.idle = false;
    if (watermark > partition.watermark) partition.watermark = watermark;
    if (watermark > this.highest) this.highest = watermark;
    if (partition.queued) return;
    partition.queued = true;
    this.queue.push(partition, partition.watermark);
  }

  /** The active partition that holds time back, or `undefined` when all are idle. */
  slowest(): Partition | undefined {
    const { queue } = this;
    for (;;) {
      const first = queue.peek();
      if (!first || (!first.idle && (queue.length === 1 || queue.peekValue() === first.watermark))) return first;
      queue.pop();
      if (first.idle) first.queued = false;
      else queue.push(first, first.watermark);
    }
  }
}

/** The progress of one partition. */
export interface Lane {
  readonly id: number;
  readonly watermark: number;
  readonly idle: boolean;
}

/** A watermark for each partition, combined as Flink does: the lowest of the active, or the highest if all are idle. */
export class Lanes {
  watermark = -Infinity;
  idle = false;
  private readonly lanes = new Map<number, { id: number; watermark: number; idle: boolean }>();

  get(partition: number): Lane | undefined {
    return this.lanes.get(partition);
  }

  all(): Lane[] {
    return [...this.lanes.values()];
  }

  /** Makes time wait for a partition. */
  add(partition: number, watermark = -Infinity, idle = false): void {
    this.lanes.set(partition, { id: partition, watermark, idle });
    this.combine();
  }

  update(partition: number, watermark: number, idle: boolean): void {
    const lane = this.lanes.get(partition);
    if (!lane || (watermark <= lane.watermark && idle === lane.idle)) return;
    const matters = idle || lane.idle || lane.watermark <= this.watermark;
    lane.watermark = Math.max(lane.watermark, watermark);
    lane.idle = idle;
    if (matters) this.combine();
  }

  private combine(): void {
    let lowest = Infinity;
    let highest = -Infinity;
    for (const { watermark, idle } of this.lanes.values()) {
      if (!idle) lowest = Math.min(lowest, watermark);
      highest = Math.max(highest, watermark);
    }
    this.idle = lowest === Infinity;
    this.watermark = this.idle ? highest : lowest;
  }
}

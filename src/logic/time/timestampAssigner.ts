import { checkFunction, checkSynchronous } from '../../core/checks.js';
import { fromJson, toJson, type Json } from '../../core/json.js';
import { toStreamKeyId, type KeyId } from '../../core/keys.js';
import { show, StatefulError } from '../../core/errors.js';
import { ownSideOutput, type SendAside } from '../../runtime/sideOutputs.js';
import { Stage, type StageSetup } from '../../runtime/host.js';
import { Partitions, type Partition } from './partitionWatermarks.js';
import { SilenceWatch } from './silenceWatch.js';
import type { TimeOrigin } from './timeOrigin.js';
import { checkWatermarkOptions, quietPeriod, type WatermarkOptions } from './timestampOptions.js';

/** The range of a `Date`. */
const LIMIT = 8.64e15;

/** How often event time catches up with the clock under `advanceWhenIdle`. */
const TICK = 100;

/** Gives records their event time, and makes the watermarks that follow them. */
export class TimestampStage<T> extends Stage {
  override followsInputTime = false;
  override subscribesLate = true;
  override stateful = this.uid !== undefined;
  readonly partitions = new Partitions();
  /** Without `partitionBy`, the stream is one partition. */
  private whole: Partition | undefined;
  private readonly lag: number;
  private readonly idleTimeout: number;
  private readonly quietPeriod: number;
  private readonly watch: SilenceWatch | undefined;
  private readonly reject: SendAside<T> | undefined;
  private lastSeen = 0;
  /** Event time when the last record came. */
  private lastTime = -Infinity;

  constructor(
    setup: StageSetup,
    private readonly select: (value: T) => number | Date,
    private readonly options: WatermarkOptions<T>,
  ) {
    super(setup);
    checkFunction('its first argument', select);
    checkWatermarkOptions(options);
    this.lag = (options.maxOutOfOrderness ?? 0) + 1;
    this.idleTimeout = options.idleTimeout ?? Infinity;
    this.quietPeriod = quietPeriod(options);
    if (this.firstCheck < Infinity) this.watch = new SilenceWatch(this, (now) => this.checkSilence(now));
    this.reject = options.rejected && ownSideOutput(this, 'rejected', options.rejected);
    this.addInput((value: T) => this.stamp(value));
  }

  private get firstCheck(): number {
    return Math.min(this.idleTimeout, this.quietPeriod);
  }

  protected override onOpen(): void {
    const { partitions, options, watch } = this;
    const now = watch?.now() ?? 0;
    if (options.partitionBy) for (const id of options.partitions ?? []) partitions.get(toStreamKeyId(id), now);
    else this.whole = partitions.get('', now);
    for (const partition of partitions.all.values()) partition.lastSeen = now;
    this.heardAt(now);
  }

  private stamp(value: T): void {
    const { options, partitions, watch } = this;
    const timestamp = this.timestampOf(value);
    if (options.maxFutureSkew !== undefined && this.rejects(value, timestamp, options.maxFutureSkew)) return;
    const partition = this.whole ?? partitions.get(toStreamKeyId(options.partitionBy?.(value)), 0);
    // Asked before the record leaves, so that a callback that throws has sent nothing.
    const watermark = options.watermark ? this.watermarkAfter(value, timestamp) : timestamp - this.lag;
    this.emit(value, timestamp);

    // As in Flink, it takes a watermark to end a partition's idleness.
    if (watermark > -Infinity) partitions.activate(partition, watermark);
    const lowest = (this.whole ?? partitions.slowest() ?? partition).watermark;
    if (lowest > this.watermark) {
      if (this.output.idle) this.onIdleness(false);
      this.advance(lowest);
    }
    if (watch) this.heardAt((partition.lastSeen = watch.now()));
  }

  private timestampOf(value: T): number {
    const selected: unknown = this.select(value);
    const timestamp = selected instanceof Date ? selected.getTime() : selected;
    if (typeof timestamp !== 'number' || !(Math.abs(timestamp) <= LIMIT)) throw badTimestamp(selected, value);
    if (timestamp < 1e10 && timestamp >= 1e9 && this.recordsOut === 0) {
      const message = `the timestamp ${timestamp} looks like seconds. Times are milliseconds: multiply it by 1000.`;
      this.warn('TIMESTAMP_IN_SECONDS', message);
    }
    return timestamp;
  }

  private rejects(value: T, timestamp: number, maxFutureSkew: number): boolean {
    const ahead = timestamp - this.clock.now();
    if (ahead <= maxFutureSkew) return false;
    // With no timestamp of its own, so that it moves nothing on the side output's branch either.
    if (this.reject) this.reject(value, NaN);
    else this.warn('FUTURE_RECORD', `dropped a record that is ${ahead} ms ahead of the clock. Set rejected to get it.`);
    return true;
  }

  private watermarkAfter(value: T, timestamp: number): number {
    const watermark: unknown = this.options.watermark?.(value, timestamp) ?? -Infinity;
    if (typeof watermark === 'number' && !Number.isNaN(watermark)) return watermark;
    const message = `watermark returned ${show(watermark)} for ${show(value)}; expected milliseconds or undefined.`;
    throw new StatefulError('BAD_TIMESTAMP', message);
  }

  override timeOrigin(): TimeOrigin {
    const { partitionBy, watermark, maxOutOfOrderness = 0, idleTimeout, advanceWhenIdle } = this.options;
    return {
      partitions: partitionBy && this.partitions.all.values(),
      maxOutOfOrderness: watermark ? undefined : maxOutOfOrderness,
      idleTimeout,
      followsClock: Boolean(advanceWhenIdle),
    };
  }

  // Silence

  private heardAt(now: number): void {
    this.lastSeen = now;
    this.lastTime = Math.max(this.watermark, this.partitions.highest);
    this.watch?.setNoLaterThan(now + this.firstCheck);
  }

  private checkSilence(now: number): void {
    if (this.idleTimeout < Infinity) this.findIdlePartitions(now);
    if (this.lastTime === -Infinity || this.watermark === Infinity) return;
    const silence = now - this.lastSeen;
    if (silence >= this.quietPeriod) this.advance(this.lastTime + silence);
    this.watch?.setNoLaterThan(silence >= this.quietPeriod ? now + TICK : this.lastSeen + this.quietPeriod);
  }

  private findIdlePartitions(now: number): void {
    const { partitions } = this;
    let nextCheck = Infinity;
    for (const partition of partitions.all.values()) {
      const idleAt = partition.lastSeen + this.idleTimeout;
      if (idleAt <= now) partition.idle = true;
      else nextCheck = Math.min(nextCheck, idleAt);
    }
    this.watch?.setNoLaterThan(nextCheck);
    const slowest = partitions.slowest();
    const watermark = slowest?.watermark ?? partitions.highest;
    if (slowest && watermark > this.watermark) this.onIdleness(false);
    this.advance(watermark);
    if (!slowest) this.onIdleness(true);
  }

  protected override onPause(paused: boolean): void {
    this.watch?.setPaused(paused);
  }

  protected override onHalt(): void {
    this.watch?.stop();
  }

  // Its overall watermark is saved like any stage's.

  override save(): Json | undefined {
    if (!this.options.partitionBy) return undefined;
    const partitions = [...this.partitions.all.values()];
    return toJson(partitions.map(({ id, watermark }) => [id, watermark < Infinity ? watermark : this.eventTime]));
  }

  override restore(saved: Json | undefined): void {
    const { partitions } = this;
    if (saved === undefined || !this.options.partitionBy) return;
    for (const [id, watermark] of fromJson(saved) as [KeyId, number][])
      partitions.activate(partitions.get(id, 0), watermark);
  }
}

function badTimestamp(selected: unknown, value: unknown): StatefulError {
  checkSynchronous('its first argument', selected);
  return new StatefulError(
    'BAD_TIMESTAMP',
    `got ${show(selected)} as the timestamp of ${show(value)}; expected milliseconds since the epoch, or a Date. ` +
      'Convert it, or filter such records out first.',
  );
}

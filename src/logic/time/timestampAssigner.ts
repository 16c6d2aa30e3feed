import type { Emit, HostContext } from '../../contract/context.js';
import type {
  HostedInput,
  HostedOperator,
  HostedSnapshotter,
  OperatorDescriptor,
  TimeOrigin,
} from '../../contract/operator.js';
import { checkFunction, checkSynchronous } from '../../core/checks.js';
import { show, StatefulError } from '../../core/errors.js';
import { fromJson, toJson, type Json } from '../../core/json.js';
import { toStreamKeyId, type KeyId } from '../../core/keys.js';
import { isDate } from '../../core/realms.js';
import { compareUnits, UnitCheck, wrongUnitOf } from '../../core/timestampUnits.js';
import type { SavedPartitions } from '../../format/saved/sources.js';
import { PartitionWatermarks } from './partitionWatermarks.js';
import { SilenceWatch } from './silenceWatch.js';
import { checkWatermarkOptions, quietPeriod, type WatermarkOptions } from './timestampOptions.js';

/** The range of a `Date`. */
const LIMIT = 8.64e15;

/** How often event time catches up with the clock under `advanceWhenIdle`. */
const TICK = 100;

/** Gives records their event time, and makes the watermarks that follow them. */
export class TimestampAssigner<T> implements HostedOperator, HostedSnapshotter {
  readonly descriptor: OperatorDescriptor;
  readonly inputs: HostedInput[] = [{ undo: 'nothing', process: (value: T) => this.stamp(value) }];
  readonly snapshotter = this;
  /** Without `partitionBy` it stays empty. */
  private readonly partitions = new PartitionWatermarks();
  private readonly warn = (code: string, message: string): void => this.ctx.warn(code, message);
  private readonly units = new UnitCheck(this.warn);
  private readonly lag: number;
  private readonly idleTimeout: number;
  private readonly quietPeriod: number;
  private readonly watch: SilenceWatch | undefined;
  private readonly reject: Emit<T> | undefined;
  /** When the last record came, by the watch: of the stream, and of each partition. */
  private lastSeen = 0;
  private readonly partitionsSeen = new Map<KeyId, number>();
  /** The highest watermark of any partition. */
  private highest = -Infinity;
  /** Event time when the last record came. */
  private lastTime = -Infinity;

  constructor(
    private readonly ctx: HostContext,
    private readonly select: (value: T) => number | Date,
    private readonly options: WatermarkOptions<T>,
  ) {
    checkFunction('its first argument', select);
    checkWatermarkOptions(options);
    this.descriptor = { eventTime: 'assigns', stateful: ctx.uid !== undefined };
    this.lag = (options.maxOutOfOrderness ?? 0) + 1;
    this.idleTimeout = options.idleTimeout ?? Infinity;
    this.quietPeriod = quietPeriod(options);
    if (this.firstCheck < Infinity) this.watch = new SilenceWatch(ctx, (now) => this.checkSilence(now));
    this.reject = options.rejected && ctx.sideOutput('rejected', options.rejected);
  }

  private get firstCheck(): number {
    return Math.min(this.idleTimeout, this.quietPeriod);
  }

  open(): void {
    const { partitions, options, watch } = this;
    for (const id of options.partitions ?? []) partitions.add(toStreamKeyId(id));
    if (!watch) return;
    this.heardAt(watch.now());
    for (const { id } of partitions.all()) this.partitionsSeen.set(id, this.lastSeen);
  }

  private stamp(value: T): void {
    const { ctx, options, watch } = this;
    const timestamp = this.timestampOf(value);
    if (options.maxFutureSkew !== undefined && this.rejects(value, timestamp, options.maxFutureSkew)) return;
    const partition = options.partitionBy && toStreamKeyId(options.partitionBy(value));
    // Asked before the record leaves, so that a callback that throws has changed nothing.
    const watermark = options.watermark ? this.watermarkAfter(value, timestamp) : timestamp - this.lag;
    if (partition !== undefined) this.partitions.add(partition);
    ctx.output.emit(value, timestamp);

    if (watermark > this.highest) this.highest = watermark;
    // As in Flink, it takes a watermark to end a partition's idleness.
    if (partition === undefined) this.advance(watermark);
    else if (watermark > -Infinity) {
      this.partitions.update(partition, watermark);
      this.advance(this.partitions.watermark);
    }
    if (!watch) return;
    this.heardAt(watch.now());
    if (partition !== undefined) this.partitionsSeen.set(partition, this.lastSeen);
  }

  private advance(watermark: number): void {
    const { ctx } = this;
    if (watermark <= ctx.watermark) return;
    if (ctx.output.idle) ctx.setIdle(false);
    ctx.advanceWatermark(watermark);
  }

  private timestampOf(value: T): number {
    const selected: unknown = this.select(value);
    const timestamp = isDate(selected) ? selected.getTime() : selected;
    if (typeof timestamp !== 'number' || !(Math.abs(timestamp) <= LIMIT)) throw badTimestamp(selected, value);
    this.units.note(timestamp, this.ctx.watermark);
    return timestamp;
  }

  private rejects(value: T, timestamp: number, maxFutureSkew: number): boolean {
    const ahead = timestamp - this.ctx.clock.now();
    if (ahead <= maxFutureSkew) return false;
    // With no timestamp of its own, so that it moves nothing on the side output's branch either.
    if (this.reject) this.reject(value, NaN);
    else
      this.ctx.warn(
        'FUTURE_RECORD',
        `dropped a record that is ${ahead} ms ahead of the clock. Set rejected to get it.`,
      );
    return true;
  }

  private watermarkAfter(value: T, timestamp: number): number {
    const watermark: unknown = this.options.watermark?.(value, timestamp) ?? -Infinity;
    if (typeof watermark === 'number' && !Number.isNaN(watermark)) {
      const isFirst = this.highest === -Infinity && watermark > -Infinity;
      if (isFirst) compareUnits(this.warn, 'a timestamp', timestamp, 'its watermark', watermark);
      return watermark;
    }
    const message = `watermark returned ${show(watermark)} for ${show(value)}; expected milliseconds or undefined.`;
    throw new StatefulError('BAD_TIMESTAMP', message);
  }

  timeOrigin(): TimeOrigin {
    const { partitionBy, watermark, maxOutOfOrderness = 0, idleTimeout, advanceWhenIdle } = this.options;
    return {
      partitions: partitionBy && this.partitions.all(),
      maxOutOfOrderness: watermark ? undefined : maxOutOfOrderness,
      idleTimeout,
      followsClock: Boolean(advanceWhenIdle),
    };
  }

  // Silence

  private heardAt(now: number): void {
    this.lastSeen = now;
    this.lastTime = Math.max(this.ctx.watermark, this.highest);
    this.watch?.setNoLaterThan(now + this.firstCheck);
  }

  private checkSilence(now: number): void {
    const { ctx } = this;
    if (this.idleTimeout < Infinity) this.checkIdleness(now);
    if (this.lastTime === -Infinity || ctx.watermark === Infinity) return;
    const silence = now - this.lastSeen;
    if (silence >= this.quietPeriod) ctx.advanceWatermark(this.lastTime + silence);
    this.watch?.setNoLaterThan(silence >= this.quietPeriod ? now + TICK : this.lastSeen + this.quietPeriod);
  }

  private checkIdleness(now: number): void {
    const { ctx, partitions, idleTimeout } = this;
    let nextCheck = this.lastSeen + idleTimeout > now ? this.lastSeen + idleTimeout : Infinity;
    for (const [id, lastSeen] of this.partitionsSeen) {
      if (lastSeen + idleTimeout <= now) partitions.update(id, -Infinity, true);
      else nextCheck = Math.min(nextCheck, lastSeen + idleTimeout);
    }
    this.watch?.setNoLaterThan(nextCheck);
    if (nextCheck < Infinity && (this.partitionsSeen.size === 0 || !partitions.idle))
      this.advance(partitions.watermark);
    else {
      ctx.advanceWatermark(this.highest);
      ctx.setIdle(true);
    }
  }

  onPause(paused: boolean): void {
    this.watch?.setPaused(paused);
  }

  onHalt(): void {
    this.watch?.stop();
  }

  // Its overall watermark is saved like any operator's.

  save(): Json | undefined {
    if (!this.options.partitionBy) return undefined;
    const { eventTime } = this.ctx;
    return toJson(this.partitions.all().map(({ id, watermark }) => [id, watermark < Infinity ? watermark : eventTime]));
  }

  restore(saved: Json | undefined): void {
    if (saved === undefined || !this.options.partitionBy) return;
    for (const [id, watermark] of fromJson(saved) as SavedPartitions) {
      this.partitions.add(id, watermark);
      this.highest = Math.max(this.highest, watermark);
    }
  }
}

function badTimestamp(selected: unknown, value: unknown): StatefulError {
  checkSynchronous('its first argument', selected);
  const unit = ['number', 'bigint', 'string'].includes(typeof selected) ? wrongUnitOf(Number(selected)) : undefined;
  return new StatefulError(
    'BAD_TIMESTAMP',
    `got ${show(selected)} as the timestamp of ${show(value)}; expected milliseconds since the epoch, or a Date. ` +
      `Convert it, or filter such records out first.${unit ? ` It ${unit.advice}` : ''}`,
  );
}

import { SLICE, type Cancel } from '../core/clock.js';
import type { OperatorHost } from './host.js';
import { SourceTime } from './sourceTime.js';

export interface ScheduledSource {
  readonly host: OperatorHost;
  /** Whether it has an item at hand, and is not paused. */
  readonly ready: boolean;
  /** Reads up to `most` items, for as long as it is ready and nothing interrupts. Returns how many it has read. */
  read(most: number, timed: boolean): number;
}

/** Time ends a slice long before this, except where it is simulated. */
const MOST_RECORDS_PER_SLICE = 64 * SLICE;

/** By job or, outside a job, by wiring. */
const schedulers = /* @__PURE__ */ new WeakMap<object, SourceScheduler>();

/**
 * Decides which of a pipeline's sources is read next. Of those with event time it is the one furthest behind; otherwise
 * they take turns of 1,024 records. That choice does not depend on where a slice ends.
 */
export class SourceScheduler {
  private readonly times = new Map<ScheduledSource, SourceTime>();
  /** The sources that may be ready, in the order of their turns. */
  private readonly queue: ScheduledSource[] = [];
  /** The assigners of the sources that are ready, and are kept waiting. */
  private withheld = new Set<OperatorHost>();
  private aligning = false;
  /** Whether reading is under way, or will go on by itself. */
  private scheduled = false;
  private leftInTurn = 0;
  private leftInSlice = SLICE;
  private cancelTurn: Cancel | undefined;
  private cancelWait: Cancel | undefined;

  /** `host` is that of any of the sources. */
  private constructor(private readonly host: OperatorHost) {}

  static join(source: ScheduledSource): SourceScheduler {
    const { host } = source;
    const scheduler = schedulers.get(host.job ?? host.wiring) ?? new SourceScheduler(host);
    schedulers.set(host.job ?? host.wiring, scheduler);
    scheduler.times.set(source, new SourceTime(host));
    return scheduler;
  }

  leave(source: ScheduledSource): void {
    if (!this.times.delete(source)) return;
    if (this.times.size === 0) {
      this.cancelTurn?.();
      this.cancelWait?.();
    } else if (this.withheld.size > 0) this.readNextTurn();
  }

  /** The source is ready again. It is read `atOnce` only if nothing else is on the stack. */
  wake(source: ScheduledSource, atOnce: boolean): void {
    if (!this.queue.includes(source)) this.queue.push(source);
    if (!atOnce) this.readNextTurn();
    else if (!this.scheduled) this.read();
  }

  private readonly readNextTurn = (): void => {
    if (this.scheduled || this.times.size === 0) return;
    this.scheduled = true;
    this.cancelTurn = this.host.clock.nextTurn(() => {
      this.leftInSlice = this.host.clock.simulated ? SLICE : MOST_RECORDS_PER_SLICE;
      this.read();
    });
  };

  private read(): void {
    const { clock, job } = this.host;
    const now = this.times.size > 1 ? clock.monotonicNow() : 0;
    let source: ScheduledSource | undefined;
    // The loop sees for itself a source that is woken meanwhile.
    this.scheduled = true;
    while (!job?.mailbox.interrupted) {
      if (this.leftInTurn === 0) this.beginTurn();
      source = this.choose(this.aligning ? this.latestToRead(now) : Infinity);
      if (!source || this.readFrom(source) === 0) break;
    }
    this.scheduled = job?.mailbox.interrupted === true;
    if (this.aligning || this.withheld.size > 0) this.withhold(now, !source && !this.scheduled);
    if (this.scheduled) job?.mailbox.holdLast(() => this.read());
    else if (source) this.readNextTurn();
  }

  private readFrom(source: ScheduledSource): number {
    const { queue } = this;
    const time = this.aligning ? this.times.get(source) : undefined;
    const timed = time && time.assigners.length > 0 ? time : undefined;
    timed?.beforeRecord();
    const count = source.read(Math.min(this.leftInSlice, this.aligning ? 1 : this.leftInTurn), true);
    timed?.afterRecord();
    this.leftInSlice -= count;
    this.leftInTurn -= count;
    if (this.leftInTurn === 0) queue.push(...queue.splice(queue.indexOf(source), 1));
    return count;
  }

  private beginTurn(): void {
    this.leftInTurn = SLICE;
    const times = this.times.size > 1 ? [...this.times.values()] : [];
    const feeders = new Map<OperatorHost, number>();
    for (const time of times) {
      time.findAssigners();
      for (const assigner of time.assigners) feeders.set(assigner, (feeders.get(assigner) ?? 0) + 1);
    }
    for (const time of times) time.shared = time.assigners.some((assigner) => feeders.get(assigner) !== 1);
    this.aligning = times.filter(({ assigners }) => assigners.length > 0).length > 1;
  }

  private choose(latest: number): ScheduledSource | undefined {
    const { queue } = this;
    for (let index = 0; index < queue.length;) {
      const source = queue[index];
      if (!source.ready) queue.splice(index, 1);
      else if (latest < Infinity && this.isAhead(source, latest)) index++;
      else return source;
    }
    return undefined;
  }

  private isAhead(source: ScheduledSource, latest: number): boolean {
    const { assigners, time } = this.times.get(source) as SourceTime;
    return assigners.length > 0 && time > latest && time < Infinity;
  }

  /** A source that is further than this in event time must wait. */
  private latestToRead(now: number): number {
    const { clock, job } = this.host;
    const maxDrift = job?.settings.maxDrift;
    let latest = Infinity;
    for (const [source, progress] of this.times) {
      progress.update(now);
      if (!progress.holdsOthersBack) continue;
      const { time, stuck, shared, awaitedUntil } = progress;
      // In simulated time nobody may be there to end the wait.
      if (!stuck && (source.ready || (now < awaitedUntil && !clock.simulated))) latest = Math.min(latest, time);
      else if (maxDrift !== undefined && !shared) latest = Math.min(latest, time + maxDrift);
    }
    return latest;
  }

  /** Sees to it that the sources which are kept waiting do not count as silent, and are woken when that may end. */
  private withhold(now: number, idle: boolean): void {
    const { times, withheld: before } = this;
    const latest = this.aligning ? this.latestToRead(now) : Infinity;
    const waiting = this.queue.filter((source) => source.ready && this.isAhead(source, latest));
    this.withheld = new Set(waiting.flatMap((source) => times.get(source)?.assigners ?? []));
    for (const assigner of new Set([...before, ...this.withheld])) {
      if (!assigner.halted) assigner.operator.onPause?.(assigner.paused || this.withheld.has(assigner));
    }

    const stalled = idle && waiting.length > 0;
    let next = Infinity;
    for (const { assigners, awaitedUntil } of times.values()) {
      for (const assigner of assigners) assigner.timeListener = stalled ? this.readNextTurn : undefined;
      if (awaitedUntil > now) next = Math.min(next, awaitedUntil);
    }
    if (!stalled || next === Infinity || this.host.clock.simulated) return;
    this.cancelWait ??= this.host.clock.after(next - now, () => {
      this.cancelWait = undefined;
      this.readNextTurn();
    });
  }
}

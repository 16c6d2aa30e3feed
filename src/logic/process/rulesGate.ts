import { checkCount, checkOption, checkSynchronous } from '../../core/checks.js';
import { fromJson, toJson, type Json } from '../../core/json.js';
import { MAX_BUFFERED, overflow } from '../../core/buffering.js';
import { feedersOf, upstreamOf } from '../../runtime/graph.js';
import type { Input } from '../../runtime/input.js';
import { ParkedRecords } from '../io/parkedRecords.js';
import type { Stage } from '../../runtime/host.js';
import type { StateSpace } from '../../state/stateSpace.js';
import type { ValueFormat } from '../../format/slot.js';
import { SLICE } from '../../core/clock.js';
import type { ParkedRecord, SavedGate } from '../../format/saved/waiting.js';

/** Stands for a stream of the user's, which the stage has as a third input. */
export const SIGNAL = /* @__PURE__ */ Symbol('signal');

/** When the rules count as loaded. */
export type Readiness = undefined | 'first' | 'complete' | typeof SIGNAL | ((rule: never) => boolean);

export interface GateOptions extends ValueFormat<unknown> {
  readonly maxBuffered?: number;
}

/** The means by which a stage takes up what its gate has held. */
export interface Gated {
  readonly data: Input;
  replay(record: ParkedRecord): void;
  moveWatermark(watermark: number): void;
  setIdle(idle: boolean): void;
}

/** Holds data, and the time that came with it, until the rules are loaded. */
export class RulesGate {
  closed: boolean;
  private readonly parked: ParkedRecords;
  private readonly maxBuffered: number;
  private count = 0;
  private watermark = -Infinity;
  private idle = false;

  constructor(
    private readonly stage: Stage & Gated,
    space: StateSpace,
    private readonly waitFor: Readiness,
    options: GateOptions,
  ) {
    const { maxBuffered = MAX_BUFFERED } = options;
    const valid = typeof waitFor === 'function' || [undefined, 'first', 'complete', SIGNAL].includes(waitFor);
    checkOption(valid, 'waitFor', waitFor, '"first", "complete", a test for the last rule, an Observable or a promise');
    checkCount('maxBuffered', maxBuffered);
    this.parked = new ParkedRecords(space, options);
    this.maxBuffered = maxBuffered;
    this.closed = waitFor !== undefined;
  }

  hold(value: unknown, timestamp: number, key?: unknown): void {
    if (++this.count > this.maxBuffered) throw overflow(this.maxBuffered, 'the rules');
    this.parked.add({ value, timestamp, watermark: this.watermark, ...(key !== undefined && { key }) });
    if (this.count >= Math.min(SLICE, this.maxBuffered) && this.canPauseData()) this.stage.data.setFull(true);
  }

  holdWatermark(watermark: number): void {
    this.watermark = Math.max(this.watermark, watermark);
  }

  holdIdleness(idle: boolean): void {
    this.idle = idle;
  }

  ruleProcessed(rule: unknown): void {
    const { waitFor } = this;
    if (!this.closed) return;
    const isLast = typeof waitFor === 'function' ? waitFor(rule as never) : waitFor === 'first';
    checkSynchronous('waitFor', isLast);
    if (isLast) this.open();
  }

  /** When no more rules can come, there is nothing left to wait for. */
  rulesEnded(): void {
    const { stage, waitFor } = this;
    if (!this.closed || waitFor === SIGNAL) return;
    if (waitFor === 'complete' || stage.drains) this.open();
    // If the data is being cut short with the rules, it must stay held for the job's next run.
    else stage.job?.departures.add(() => stage.run(() => this.open()));
  }

  open(): void {
    if (!this.closed) return;
    const { stage, parked } = this;
    const records = parked.all();
    this.closed = false;
    parked.replace([]);
    for (const record of records) {
      stage.moveWatermark(record.watermark);
      stage.timestamp = record.timestamp;
      stage.replay(record);
    }
    stage.moveWatermark(this.watermark);
    stage.setIdle(this.idle);
    stage.data.setFull(false);
  }

  save(): Json | undefined {
    if (this.waitFor === undefined) return undefined;
    // An infinite watermark is not kept, like any other.
    return toJson({ loaded: !this.closed, watermark: this.watermark < Infinity ? this.watermark : -Infinity });
  }

  restore(saved: Json | undefined, restored: boolean): void {
    const { loaded = restored, watermark = -Infinity } = (
      saved === undefined ? {} : fromJson(saved)
    ) as Partial<SavedGate>;
    this.watermark = watermark;
    this.count = this.parked.all().length;
    this.closed = !loaded && (this.closed || this.count > 0);
  }

  /** Lets go of records that were saved by code which waited, where this code does not. */
  resume(): void {
    if (this.waitFor === undefined) this.open();
  }

  /** Pausing a source that also feeds the rules would make them wait for ever. */
  private canPauseData(): boolean {
    const { data, inputs } = this.stage;
    if (data.pressing) return true;
    const forRules = upstreamOf(feedersOf(inputs.filter((input) => input !== data)));
    return ![...upstreamOf(feedersOf([data]))].some((stage) => forRules.has(stage));
  }
}

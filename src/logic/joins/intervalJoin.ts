import { checkChoice, checkOption } from '../../core/checks.js';
import type { Json } from '../../core/json.js';
import type { StageSetup } from '../../runtime/host.js';
import type { Cell } from '../../state/store.js';
import { TimerStage } from '../../runtime/timerService.js';
import { checkDefinition, saveDefinition } from '../windows/definition.js';
import { lateRecordHandler } from '../windows/lateRecords.js';
import { checkEventTime, LONGEST } from '../windows/times.js';
import type { Definition } from '../../format/saved/windows.js';
import type { AnyJoinOptions, IntervalOptions } from './types.js';
import { WaitingRecords } from './waitingRecords.js';

/** One input. A record's partners are from `from` through `to` milliseconds after it. */
interface Side {
  readonly buffer: WaitingRecords;
  readonly from: number;
  readonly to: number;
  /** A record expires when the watermark is this far past it. */
  readonly retention: number;
  readonly onLate: (value: unknown, timestamp: number) => void;
}

/**
 * Each input's records wait in order of time, so a new record reads only its partners. A key has one timer, which
 * sweeps out all that has expired: a record may stay for up to twice its retention, but matches nothing meanwhile.
 */
export class IntervalJoinStage extends TimerStage {
  override usesEventTime = true;
  protected override loopGuard = undefined;
  private readonly left: Side;
  private readonly right: Side;
  /** The time of the key's timer. */
  private readonly nextSweep: Cell;
  private readonly definition: Definition;

  constructor(setup: StageSetup, options: IntervalOptions & AnyJoinOptions) {
    super(setup);
    const { lower, upper } = inclusiveBounds(options);
    const side = (name: string, from: number, to: number, late: 'lateLeft' | 'lateRight'): Side => ({
      buffer: new WaitingRecords(this.space, name, options),
      from,
      to,
      retention: Math.max(to, 0),
      onLate: lateRecordHandler(this, late, options[late]),
    });
    this.left = side('left', lower, upper, 'lateLeft');
    this.right = side('right', 0 - upper, 0 - lower, 'lateRight');
    this.nextSweep = this.space.addCell({ name: 'next-sweep', kind: 'value' });
    this.definition = { lower, upper };
    this.addKeyedInput((value, timestamp) => this.join(value, timestamp, this.left, this.right));
    this.addKeyedInput((value, timestamp) => this.join(value, timestamp, this.right, this.left));
  }

  private join(value: unknown, timestamp: number, own: Side, other: Side): void {
    const time = Math.floor(checkEventTime(this, 'an interval join', timestamp));
    if (timestamp < this.watermark) {
      own.onLate(value, timestamp);
      return;
    }
    // With no retention, sweeps are on time, and a record that came exactly at the watermark is there until the next.
    const unexpired = other.retention > 0 ? Math.floor(this.watermark) - other.retention + 1 : -Infinity;
    other.buffer.forEach(Math.max(time + own.from, unexpired), time + own.to, (partner, partnerTime) => {
      const pair = own === this.left ? [value, partner] : [partner, value];
      this.emit({ key: this.key, value: pair }, Math.max(timestamp, partnerTime));
    });
    own.buffer.add(time, value);

    const planned = this.nextSweep.get() as number | undefined;
    if (planned !== undefined && planned <= time + 2 * own.retention) return;
    if (planned !== undefined) this.deleteEventTime(planned);
    this.sweepAt(time + own.retention);
  }

  protected override onTimer(time: number): void {
    const next = Math.min(this.sweep(this.left, time), this.sweep(this.right, time));
    if (next < Infinity) this.sweepAt(next);
    else this.nextSweep.clear();
  }

  /** Returns when the side should be swept next: at the latest when its newest record expires. */
  private sweep({ buffer, retention }: Side, time: number): number {
    buffer.removeThrough(time - retention);
    const oldest = buffer.firstTime();
    return oldest === Infinity ? Infinity : Math.min(oldest + retention, buffer.lastTime()) + retention;
  }

  private sweepAt(time: number): void {
    this.nextSweep.set(time, 0);
    this.registerEventTime(time);
  }

  override save(): Json | undefined {
    const saved = saveDefinition(this, this.definition);
    return saved.open ? saved : undefined;
  }

  override checkSaved(saved: Json | undefined): void {
    checkDefinition(saved, this.definition);
  }
}

function inclusiveBounds(options: IntervalOptions): { lower: number; upper: number } {
  const { lower, upper, lowerInclusive = true, upperInclusive = true } = options;
  for (const [name, bound] of Object.entries({ lower, upper })) {
    const valid = Number.isInteger(bound) && Math.abs(bound) <= LONGEST;
    checkOption(valid, name, bound, 'whole milliseconds, up to 10,000 years either way');
  }
  checkOption(upper >= lower, 'upper', upper, `no less than lower, which is ${lower}`);
  checkChoice('lowerInclusive', lowerInclusive, [true, false]);
  checkChoice('upperInclusive', upperInclusive, [true, false]);
  return { lower: lower + (lowerInclusive ? 0 : 1), upper: upper - (upperInclusive ? 0 : 1) };
}

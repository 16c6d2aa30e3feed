import { checkChoice, checkDuration, checkKnownOptions, isObject } from '../core/checks.js';
import { StatefulError } from '../core/errors.js';
import { hasTimestamp } from '../core/time.js';
import type { TimeDomain } from '../format/slot.js';
import type { StateOwner } from './stateOwner.js';
import { Sweeper } from './sweeper.js';
import type { StateOptions, TtlOptions } from './types.js';

/** The part of a `StateSpace` that a TTL uses. */
interface ExpiringSpace {
  readonly owner: StateOwner;
  readonly expiries: Expiry[];
  now(): number;
}

/** The TTL of one state: when its values are stamped, and when they expire. */
export class Expiry {
  readonly time: TimeDomain;
  readonly refreshesOnRead: boolean;
  readonly returnsExpired: boolean;
  readonly sweeper: Sweeper | undefined;
  private readonly duration: number;

  /** Checks the options that all states take, and gives the TTL if they have one. */
  static of(options: StateOptions<unknown>, space: ExpiringSpace): Expiry | undefined {
    checkKnownOptions(options, ['ttl', 'codec', 'version', 'migrate', 'validate', 'view']);
    const { ttl } = options;
    if (ttl === undefined) return undefined;
    return new Expiry(space, isObject(ttl) ? (ttl as TtlOptions) : { duration: ttl as number });
  }

  private constructor(
    private readonly space: ExpiringSpace,
    options: TtlOptions,
  ) {
    checkKnownOptions(options, ['duration', 'refreshOn', 'returnExpired', 'time', 'cleanupInBackground']);
    const {
      duration,
      refreshOn = 'write',
      returnExpired = false,
      time = 'processing',
      cleanupInBackground = true,
    } = options;
    checkDuration('ttl', duration);
    checkChoice('ttl.refreshOn', refreshOn, ['write', 'read-and-write']);
    checkChoice('ttl.time', time, ['processing', 'event']);
    checkChoice('ttl.returnExpired', returnExpired, [true, false]);
    checkChoice('ttl.cleanupInBackground', cleanupInBackground, [true, false]);
    this.duration = duration;
    this.time = time;
    this.refreshesOnRead = refreshOn === 'read-and-write';
    this.returnsExpired = returnExpired;
    this.sweeper = cleanupInBackground ? new Sweeper(space.owner, time, duration) : undefined;
    space.expiries.push(this);
  }

  isExpired(stamp: number, now = this.time === 'event' ? this.space.owner.eventTime : this.space.now()): boolean {
    return stamp + this.duration <= now;
  }

  /** The time to give `isExpired` outside a callback. */
  currentTime(): number {
    const { owner } = this.space;
    return this.time === 'event' ? owner.eventTime : owner.clock.now();
  }

  /** The stamp for a write now. A record out of order never shortens the life of what was stamped `previous`. */
  stamp(previous: number): number {
    const stamp = this.time === 'event' ? Math.max(previous, this.eventStamp()) : this.space.now();
    this.sweeper?.noteWrite(stamp);
    return stamp;
  }

  /** The stamp for what was saved without this TTL: its life starts at the restore. */
  restoreStamp(name: string): number {
    const { owner } = this.space;
    if (this.time === 'processing') return owner.clock.now();
    if (owner.eventTime > -Infinity) return owner.eventTime;
    throw new StatefulError(
      'NO_EVENT_TIME',
      `state "${name}" now has a TTL in event time, and its checkpoint has no watermark to count from. ` +
        'Run the job with assignTimestamps until it has one, and then switch the TTL on.',
    );
  }

  private eventStamp(): number {
    const { owner } = this.space;
    const stamp = hasTimestamp(owner.timestamp) ? Math.max(owner.timestamp, owner.eventTime) : owner.eventTime;
    if (stamp === -Infinity) throw owner.noEventTime("a TTL with time: 'event'");
    return stamp;
  }
}

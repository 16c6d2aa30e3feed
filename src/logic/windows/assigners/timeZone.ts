import { checkOption } from '../../../core/checks.js';

export const HOUR = 3_600_000;
export const DAY = 24 * HOUR;

/** The range of a `Date`. */
const LIMIT = 8.64e15;

/** A wall time is what the zone's clocks show, counted in milliseconds as if they showed UTC. */
export class TimeZone {
  private readonly format: Intl.DateTimeFormat;

  constructor(name: string) {
    const format = typeof name === 'string' ? offsetFormat(name) : undefined;
    checkOption(format !== undefined, 'timeZone', name, 'the name of a time zone, such as "Europe/Berlin"');
    this.format = format as Intl.DateTimeFormat;
  }

  /** The wall time at an instant, less that instant. */
  offsetAt(instant: number): number {
    const text = this.format.format(Math.min(Math.max(instant, -LIMIT), LIMIT));
    const [, sign, hours = 0, minutes = 0, seconds = 0] = /GMT(\D)(\d+):(\d+)(?::(\d+))?/.exec(text) ?? [];
    const offset = ((Number(hours) * 60 + Number(minutes)) * 60 + Number(seconds)) * 1_000;
    return sign === '+' ? offset : 0 - offset;
  }

  /** The first instant at which the clocks show `wallTime`, or jump over it. */
  firstInstantAt(wallTime: number): number {
    const before = this.offsetAt(wallTime - DAY);
    if (this.offsetAt(wallTime - before) === before) return wallTime - before;
    const after = this.offsetAt(wallTime + DAY);
    if (this.offsetAt(wallTime - after) === after) return wallTime - after;
    return this.changeBetween(wallTime - after, wallTime - before);
  }

  /** The instant at which the clocks are changed, given one before it and one that is not. */
  changeBetween(before: number, after: number): number {
    const oldOffset = this.offsetAt(before);
    while (after - before > 1) {
      const middle = before + Math.floor((after - before) / 2);
      if (this.offsetAt(middle) === oldOffset) before = middle;
      else after = middle;
    }
    return after;
  }
}

function offsetFormat(timeZone: string): Intl.DateTimeFormat | undefined {
  try {
    return new Intl.DateTimeFormat('en-US', { timeZone, timeZoneName: 'longOffset' });
  } catch {
    return undefined;
  }
}

type Warn = (code: string, message: string) => void;

/** Earlier times, about a day after 1970, are those of tests and of programs that count from 0. */
const EARLIEST = 1e8;

/** How far a ratio may be from a power of 1,000: about ten years either way. */
const TOLERANCE = 1.25;

/** The unit that a time since the epoch seems to be in, if that is not milliseconds and its date is after 2001. */
export function wrongUnitOf(time: number): { code: string; advice: string } | undefined {
  const unit = (code: string, name: string, fix: string): ReturnType<typeof wrongUnitOf> => ({
    code,
    advice: `looks like ${name}. Times are milliseconds: ${fix}.`,
  });
  if (time >= 1e9 && time < 1e10) return unit('TIMESTAMP_IN_SECONDS', 'seconds', 'multiply it by 1000');
  if (time >= 1e15 && time < 4.2e15) return unit('TIMESTAMP_TOO_FINE', 'microseconds', 'divide it by 1000');
  return time >= 1e18 && time < 4.2e18 ? unit('TIMESTAMP_TOO_FINE', 'nanoseconds', 'divide it by 1000000') : undefined;
}

/** Warns if two times that should be near each other are about the same date in different units. */
export function compareUnits(warn: Warn, first: string, one: number, second: string, other: number): void {
  const [low, high] = [Math.min(one, other), Math.max(one, other)];
  const factor = 1_000 ** Math.round(Math.log10(high / low) / 3);
  const error = high / low / factor;
  if (!(low >= EARLIEST && factor > 1 && error < TOLERANCE && error > 1 / TOLERANCE)) return;
  warn(
    'TIMESTAMP_UNITS_DIFFER',
    `${first} is ${one} and ${second} is ${other}, about ${factor} times apart, so they seem to be in different units. ` +
      'Convert all times to milliseconds, not seconds, microseconds or nanoseconds.',
  );
}

/** Watches the timestamps of one stream. Only one that is not within a factor of two of the last takes any work. */
export class UnitCheck {
  private last = NaN;
  private low = NaN;
  private high = NaN;

  constructor(private readonly warn: Warn) {}

  /** `restored` is the watermark, which before the first record is that of the checkpoint, if any. */
  note(timestamp: number, restored: number): void {
    if (!(timestamp >= this.low && timestamp <= this.high)) this.check(timestamp, restored);
  }

  private check(timestamp: number, restored: number): void {
    const { last, warn } = this;
    if (!Number.isNaN(last)) compareUnits(warn, 'one timestamp', last, 'a later one', timestamp);
    // A job that counts from 0 may have come to any time by the time of a restore.
    else if (restored > -Infinity) compareUnits(warn, 'the restored watermark', restored, 'a timestamp', timestamp);
    else {
      const unit = wrongUnitOf(timestamp);
      if (unit) warn(unit.code, `the timestamp ${timestamp} ${unit.advice}`);
    }
    this.last = timestamp;
    [this.low, this.high] = timestamp < EARLIEST ? [-Infinity, EARLIEST] : [timestamp / 2, timestamp * 2];
  }
}

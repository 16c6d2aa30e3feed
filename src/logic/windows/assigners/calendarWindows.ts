import { checkChoice, checkKnownOptions } from '../../../core/checks.js';
import { windowsOn } from '../windowsOn.js';
import { timeDomainOf, type TimeOptions } from '../times.js';
import { type WindowAssigner, assigner } from '../windows.js';
import { CalendarGrid, type CalendarUnit } from './calendarGrid.js';
import { DAY, TimeZone } from './timeZone.js';

export interface CalendarOptions extends TimeOptions {
  /** An IANA name, such as `'Europe/Berlin'`. Default `'UTC'`. */
  readonly timeZone?: string | undefined;
  /** Default `'monday'`. */
  readonly weekStartsOn?: 'saturday' | 'sunday' | 'monday' | undefined;
}

/** The days from 1 January 1970, a Thursday. */
const FIRST_WEEKDAYS = { saturday: 2, sunday: 3, monday: 4 };

/**
 * The hours, days, weeks or months of a time zone. Where clocks change, a day has 23 or 25 hours, and an hour that is
 * repeated is two windows.
 *
 * @example
 * calendarWindows('day', { timeZone: 'America/New_York' });
 */
export function calendarWindows(unit: CalendarUnit, options: CalendarOptions = {}): WindowAssigner {
  return assigner(() => {
    checkKnownOptions(options, ['timeZone', 'weekStartsOn', 'time']);
    const { timeZone = 'UTC', weekStartsOn = 'monday' } = options;
    const time = timeDomainOf(options);
    checkChoice('the unit of calendarWindows', unit, ['hour', 'day', 'week', 'month']);
    checkChoice('weekStartsOn', weekStartsOn, Object.keys(FIRST_WEEKDAYS));
    const zone = new TimeZone(timeZone);
    const weekStart = FIRST_WEEKDAYS[weekStartsOn] * DAY;
    return {
      definition: { windows: 'calendar', unit, timeZone, weekStartsOn, time },
      time,
      open: (scope) => windowsOn(new CalendarGrid(unit, zone, weekStart, () => scope.earliestOpenEnd()), scope),
    };
  });
}

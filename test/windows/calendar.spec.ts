import { expect } from 'chai';
import { from, map } from 'rxjs';
import { assignTimestamps, calendarWindows, keyBy, keyedWindow, type WindowAssigner } from '../../operators/index.js';
import { collect, failure } from '../support/collect.js';

const windowsOf = (assigner: WindowAssigner, times: number[]) =>
  from(times).pipe(
    assignTimestamps(Number, { maxOutOfOrderness: 1e14 }),
    keyBy(() => 0),
    keyedWindow(assigner, { process: (values) => values }),
  );

describe('calendarWindows', () => {
  // All in UTC: a time, and the bounds of its window.
  const cases = [
    ['day', 'UTC', '1969-12-31T23:59', '1969-12-31T00:00', '1970-01-01T00:00'],
    ['day', 'Europe/Berlin', '2021-03-28T12:00', '2021-03-27T23:00', '2021-03-28T22:00'],
    ['day', 'Europe/Berlin', '2021-10-31T22:59', '2021-10-30T22:00', '2021-10-31T23:00'],
    // 02:00 comes twice.
    ['hour', 'Europe/Berlin', '2021-10-31T00:30', '2021-10-31T00:00', '2021-10-31T01:00'],
    ['hour', 'Europe/Berlin', '2021-10-31T01:30', '2021-10-31T01:00', '2021-10-31T02:00'],
    ['hour', 'Asia/Kathmandu', '2021-06-01T00:00', '2021-05-31T23:15', '2021-06-01T00:15'],
    // Clocks go from 02:00 to 02:30, and from 02:00 back to 01:30.
    ['hour', 'Australia/Lord_Howe', '2021-10-02T15:45', '2021-10-02T15:30', '2021-10-02T16:00'],
    ['hour', 'Australia/Lord_Howe', '2021-04-03T15:10', '2021-04-03T15:00', '2021-04-03T15:30'],
    // From 03:45 back to 02:45.
    ['hour', 'Pacific/Chatham', '2021-04-03T14:05', '2021-04-03T13:15', '2021-04-03T14:15'],
    // The day has no midnight; it has two; the day before was left out.
    ['day', 'America/Sao_Paulo', '2017-10-15T12:00', '2017-10-15T03:00', '2017-10-16T02:00'],
    ['day', 'America/Havana', '2020-11-01T05:30', '2020-11-01T04:00', '2020-11-02T05:00'],
    ['day', 'Pacific/Apia', '2011-12-30T10:00', '2011-12-30T10:00', '2011-12-31T10:00'],
    // From 00:01 back to 23:01 of the day before.
    ['day', 'America/St_Johns', '2009-11-01T03:00', '2009-11-01T02:30', '2009-11-02T03:30'],
    ['week', 'America/New_York', '2021-03-14T12:00', '2021-03-08T05:00', '2021-03-15T04:00'],
    ['month', 'America/New_York', '2021-04-01T03:59', '2021-03-01T05:00', '2021-04-01T04:00'],
    ['month', 'Asia/Tokyo', '2024-01-31T15:00', '2024-01-31T15:00', '2024-02-29T15:00'],
    ['month', 'UTC', '2023-12-31T12:00', '2023-12-01T00:00', '2024-01-01T00:00'],
  ] as const;
  const parse = (time: string) => Date.parse(`${time}Z`);
  const bounds = map(({ start, end }: { start: number; end: number }) =>
    [start, end].map((time) => new Date(time).toISOString().replace(':00.000Z', '')),
  );

  for (const [unit, timeZone, time, start, end] of cases) {
    it(`finds the ${unit} of ${time} in ${timeZone}`, async () => {
      const windows = windowsOf(calendarWindows(unit, { timeZone }), [parse(time)]);
      expect(await collect(windows.pipe(bounds))).to.deep.equal([[start, end]]);
    });
  }

  it('leaves no gap or overlap around a change of the clocks, in whatever order the records come', async () => {
    for (const [unit, timeZone, time] of cases.filter(([unit]) => unit === 'hour' || unit === 'day')) {
      const step = unit === 'hour' ? 300_000 : 3_600_000;
      const times = Array.from({ length: 61 }, (_, index) => parse(time) + (((index * 17) % 61) - 30) * step);
      const windows = await collect(windowsOf(calendarWindows(unit, { timeZone }), times));
      expect(windows.flatMap(({ value }) => value)).to.have.members(times);
      windows.forEach(({ value, start, end }, index) => {
        expect(
          value.every((each) => start <= each && each < end),
          timeZone,
        ).to.equal(true);
        expect(start, timeZone).to.equal(windows[index - 1]?.end ?? start);
      });
    }
  });

  it('starts weeks on the day asked for', async () => {
    const windows = windowsOf(calendarWindows('week', { weekStartsOn: 'sunday' }), [parse('2021-03-14T00:00')]);
    expect(await collect(windows.pipe(bounds))).to.deep.equal([['2021-03-14T00:00', '2021-03-21T00:00']]);
  });

  it('refuses a month that no Date can hold', () =>
    failure(windowsOf(calendarWindows('month'), [8.64e15]), 'BAD_TIMESTAMP', 'range of a Date'));
});

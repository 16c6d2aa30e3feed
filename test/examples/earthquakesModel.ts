import type { Quake } from '../../examples/earthquakes/feed.js';

const HOUR = 3_600_000;
const DAY = 24 * HOUR;

/** The monitor's reports as sorted lines of JSON, from the definitions in its README, with no state and no timers. */
export function expectedReports(quakes: Quake[]): string[] {
  const isLate = (quake, index) => quakes.slice(0, index).some((earlier) => earlier.time - quake.time > DAY);
  const late = quakes.filter(isLate);
  const onTime = quakes.filter((quake) => !late.includes(quake));
  const newest = Math.max(...quakes.map(({ time }) => time));
  const reports: object[] = late.map(({ net, time, id }) => ({ type: 'late', network: net, time: new Date(time), id }));

  for (const network of new Set(onTime.map(({ net }) => net))) {
    const own = onTime.filter(({ net }) => net === network);
    const between = (from, to) => own.filter(({ time }) => from <= time && time < to);
    for (const start of new Set(own.map(({ time }) => time - (time % HOUR)))) {
      const end = start + HOUR;
      const hour = between(start, end).sort((a, b) => b.mag - a.mag);
      if (hour.length >= 6) {
        const strongest = `M${hour[0].mag}, ${hour[0].place}`;
        reports.push({ type: 'swarm', network, from: new Date(start), count: hour.length, strongest });
      }
      if (between(end, end + 12 * HOUR).length === 0 && end + 12 * HOUR < newest - DAY) {
        reports.push({ type: 'silence', network, from: new Date(end), hours: 12 });
      }
    }
  }
  return reports.map((report) => JSON.stringify(report)).sort();
}

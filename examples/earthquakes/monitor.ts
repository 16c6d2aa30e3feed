import { merge, type Observable } from 'rxjs';
import { assignTimestamps, keyBy, keyedProcess, mapState, sideOutput, valueState, type Collector } from 'rxjs-stateful';
import type { Quake } from './feed.js';

const HOUR = 3_600_000;
/** Networks publish in minutes or in days. An earthquake that is further than this behind the newest one is late. */
const PATIENCE = 24 * HOUR;
/** This many earthquakes within one hour of the clock are a swarm. */
const SWARM = 6;
/** This many whole hours without one are a silence. */
const SILENCE = 12 * HOUR;

export type Report =
  | { type: 'swarm'; network: string; from: Date; count: number; strongest: string }
  | { type: 'silence'; network: string; from: Date; hours: number }
  | { type: 'late'; network: string; time: Date; id: string };

/** Watches each seismic network in event time, so the reports are the same however fast the feed arrives. */
export function monitor(quakes$: Observable<Quake>): Observable<Report> {
  const late$ = sideOutput<Report>();

  const alerts$ = quakes$.pipe(
    assignTimestamps((quake) => quake.time, { uid: 'event-time', maxOutOfOrderness: PATIENCE }),
    keyBy((quake) => quake.net),
    keyedProcess({
      uid: 'monitor',
      state: {
        openHours: mapState<number, Quake[]>(), // by the time at which each ends
        quietSince: valueState<number>(),
      },
      sideOutputs: [late$],

      processElement(quake, { key: network, state, timers, watermark, output }, _out: Collector<Report>) {
        if (quake.time <= watermark) {
          output(late$, { type: 'late', network, time: new Date(quake.time), id: quake.id });
          return;
        }
        const end = (Math.floor(quake.time / HOUR) + 1) * HOUR;
        state.openHours.put(end, [...(state.openHours.get(end) ?? []), quake]);
        timers.registerEventTime(end);
      },

      // Timers fire in order, once all that happened before them has arrived.
      onTimer(time, { key: network, state, timers, watermark }, out) {
        const quakes = state.openHours.get(time);
        if (quakes) {
          if (quakes.length >= SWARM) {
            const from = new Date(time - HOUR);
            out.collect({ type: 'swarm', network, from, count: quakes.length, strongest: strongestOf(quakes) });
          }
          state.openHours.remove(time);
          state.quietSince.update(time);
          timers.registerEventTime(time + SILENCE);
        } else if (state.quietSince.value() === time - SILENCE) {
          state.quietSince.clear();
          // At Infinity it is the feed that has ended, not the network that has fallen silent.
          if (watermark === Infinity) return;
          out.collect({ type: 'silence', network, from: new Date(time - SILENCE), hours: SILENCE / HOUR });
        }
      },
    }),
  );

  return merge(alerts$, late$);
}

function strongestOf(quakes: Quake[]): string {
  const { mag, place } = quakes.reduce((a, b) => ((b.mag ?? -Infinity) > (a.mag ?? -Infinity) ? b : a));
  return `M${mag ?? '?'}, ${place ?? 'place unknown'}`;
}

import type { Observable } from 'rxjs';
import {
  assignTimestamps,
  fork,
  keyBy,
  keyedCoProcess,
  keyedWindow,
  tumblingWindows,
  valueState,
  type Collector,
} from 'rxjs-stateful';
import type { Reading } from './feed.js';

const WINDOW = 2_000;
const WINDOWS_SHOWN = 24;
/** A turbine that has not reported for this long is out. */
const SILENCE = 3_000;

/** All that the board shows of one turbine. */
export interface Tile {
  latest: Reading;
  readings: number;
  outages: number;
  isOut: boolean;
  /** The highest power in each of its last windows. */
  peaks: number[];
}

/** Emits a turbine's tile whenever it changes. */
export function tiles(readings$: Observable<Reading>): Observable<Tile> {
  const byTurbine$ = readings$.pipe(
    assignTimestamps((reading) => reading.at, { uid: 'event-time' }),
    keyBy((reading) => reading.turbine),
    fork(),
  );
  const peaks$ = byTurbine$.pipe(
    keyedWindow(tumblingWindows(WINDOW), { uid: 'peaks', reduce: (a, b) => (b.kilowatts > a.kilowatts ? b : a) }),
  );

  return byTurbine$.pipe(
    keyedCoProcess(peaks$, {
      uid: 'tiles',
      state: { tile: valueState<Tile>() },

      processElement1(latest, { state, timers }, out: Collector<Tile>) {
        const before = state.tile.value() ?? { latest, readings: 0, outages: 0, peaks: [] };
        const tile = { ...before, latest, readings: before.readings + 1, isOut: false };
        timers.deleteEventTime(before.latest.at + SILENCE);
        timers.registerEventTime(latest.at + SILENCE);
        state.tile.update(tile);
        out.collect(tile);
      },

      processElement2(peak, { state }, out) {
        const before = state.tile.value() as Tile;
        const tile = { ...before, peaks: [...before.peaks, peak.kilowatts].slice(-WINDOWS_SHOWN) };
        state.tile.update(tile);
        out.collect(tile);
      },

      onTimer(_time, { state }, out) {
        const before = state.tile.value() as Tile;
        const tile = { ...before, outages: before.outages + 1, isOut: true };
        state.tile.update(tile);
        out.collect(tile);
      },
    }),
  );
}

import { setImmediate as turn } from 'node:timers/promises';
import { tap } from 'rxjs';
import { assignTimestamps, keyBy, keyedWindow, mapAsync, slidingWindows, type Aggregate } from 'rxjs-stateful';
import { check } from '../largeState/harness.js';
import { HeapPeak } from './peaks.js';
import type { Held, Setting } from './scenario.js';
import { numbers } from './sources.js';

/** Many, so that the results far outweigh the state, and freeing the state cannot hide them. */
const WINDOWS_PER_KEY = 100;

/** With `merge`, a key keeps one slice for all its windows. Without it, the state would be as large as the results. */
const COUNT: Aggregate<number, number, number> = {
  createAccumulator: () => 0,
  add: (count) => count + 1,
  merge: (first, second) => first + second,
  getResult: (count) => count,
};

/** Each key has one record, and the end of input closes all windows before a step that needs a turn for each call. */
export async function massFiring({ size }: Setting): Promise<Held[]> {
  const keys = Math.ceil(size / WINDOWS_PER_KEY);
  const windows = keys * WINDOWS_PER_KEY;
  let heap: HeapPeak | undefined;
  let fired = 0;
  let received = 0;
  let mostInFlight = 0;
  await numbers(keys)
    .pipe(
      tap((index) => {
        if (index === keys - 1) heap = new HeapPeak(windows);
      }),
      assignTimestamps(() => WINDOWS_PER_KEY),
      keyBy((index) => index),
      keyedWindow(slidingWindows(WINDOWS_PER_KEY, 1), { aggregate: COUNT }),
      tap(() => {
        mostInFlight = Math.max(mostInFlight, ++fired - received);
        heap?.tick();
      }),
      mapAsync((result) => turn(result)),
    )
    .forEach(() => received++);
  check('windows', received, windows);
  if (!heap) throw new Error('The last record was never read.');
  return [heap.held, { measure: 'Most results in flight', amount: mostInFlight, unit: 'items' }];
}

import { filter, map, pipe, type OperatorFunction } from 'rxjs';
import {
  assignTimestamps,
  fork,
  intervalJoin,
  keyBy,
  keyedProcess,
  keyedWindow,
  listState,
  mapState,
  sessionWindows,
  withState,
  type Collector,
} from 'rxjs-stateful';
import { workload, type Workload } from '../workload.js';
import { keyedSum } from './state.js';

// In each, all that the records bring piles up under one key until the input ends.

const oneKey = keyBy<number, number>(() => 0);
const neverLate = assignTimestamps<number>((n) => n, { maxOutOfOrderness: 1e9 });

function growing(name: string, ours: () => OperatorFunction<number, number>): Workload {
  return workload({ name, records: 100_000, event: (n) => n, ours });
}

export const growth = [
  { ...keyedSum(100_000, 1_000_000), name: 'records' },
  growing('timers', () =>
    pipe(
      neverLate,
      oneKey,
      keyedProcess({
        processElement: (n, { timers }, _out: Collector<number>) => timers.registerEventTime(n),
        onTimer: (time, _ctx, out) => out.collect(time),
      }),
    ),
  ),
  growing('map entries', () =>
    pipe(
      oneKey,
      withState(mapState<number, number>(), (n, entries) => {
        entries.put(n, n);
        return entries.get(n >>> 1) ?? 0;
      }),
    ),
  ),
  growing('list elements', () =>
    pipe(
      oneKey,
      withState(listState<number>(), (n, list) => {
        list.add(n);
        return n;
      }),
    ),
  ),
  growing('open sessions', () =>
    pipe(
      map((n) => 3 * n),
      neverLate,
      oneKey,
      keyedWindow(sessionWindows(1), { reduce: (a, b) => a + b }),
      map(({ value }) => value),
    ),
  ),
  growing('join buffer', () => (source) => {
    const forked = source.pipe(neverLate, fork());
    const [even, odd] = [0, 1].map((parity) =>
      forked.pipe(
        filter((n) => n % 2 === parity),
        oneKey,
      ),
    );
    return even.pipe(
      intervalJoin(odd, { lower: -1, upper: 1 }),
      map(({ value: [left, right] }) => left + right),
    );
  }),
];

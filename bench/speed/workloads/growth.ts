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
  tumblingWindows,
  withState,
  type Collector,
} from 'rxjs-stateful';
import { workload, type Workload } from '../workload.js';
import { keyedSum } from './state.js';

// In each, all that the records bring piles up under one key until the input ends.

const oneKey = keyBy<number, number>(() => 0);
const neverLate = assignTimestamps<number>((n) => n, { maxOutOfOrderness: 1e9 });

/** Spreads the records' numbers over 28 bits, in no order. */
const scattered = (n: number): number => Math.imul(n, 0x9e3779b1) >>> 4;

/** Windows of `size`, with a trigger that sets a timer for each record. */
function triggerTimers(size: number, timeOf: (n: number) => number): OperatorFunction<number, number> {
  return pipe(
    map(scattered),
    neverLate,
    oneKey,
    keyedWindow(tumblingWindows(size), {
      reduce: (a, b) => Math.max(a, b),
      trigger: {
        onElement(n, { timers }) {
          timers.registerEventTime(timeOf(n));
          return 'continue';
        },
        onEventTime: () => 'fire',
      },
    }),
    map(({ value }) => value),
  );
}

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
  growing('map as a queue', () =>
    pipe(
      oneKey,
      withState(mapState<number, number>(), (n, entries) => {
        entries.put(scattered(n), n);
        const [first] = entries.keys();
        if (n % 2 === 1) entries.remove(first);
        return first;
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
  growing('sessions merged backwards', () =>
    pipe(
      // Each even record opens a session before all the others, and the next one joins it to them.
      map((n) => (n % 2 === 0 ? 1e8 - 2 * n : 1e8 - 2 * n + 4)),
      neverLate,
      oneKey,
      keyedWindow(sessionWindows(2), { process: (values) => values.length }),
      map(({ value }) => value),
    ),
  ),
  growing("one window's timers", () => triggerTimers(1e9, (n) => n)),
  growing("one timer's windows", () => triggerTimers(1, () => 1e9)),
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

import { filter, map, pipe, type Observable } from 'rxjs';
import {
  assignTimestamps,
  fork,
  intervalJoin,
  keyBy,
  keyedWindow,
  sessionWindows,
  slidingWindows,
  tumblingWindows,
  type Keyed,
} from 'rxjs-stateful';
import { clicks, DISORDER, type Click } from '../events.js';
import { workload, type Workload } from '../workload.js';

const timed = assignTimestamps((click: Click) => click.at, { maxOutOfOrderness: DISORDER });
const byKey = keyBy((click: Click) => click.key);

const sumOfAmounts = {
  createAccumulator: () => 0,
  add: (sum: number, click: Click) => sum + click.amount,
  merge: (a: number, b: number) => a + b,
  getResult: (sum: number) => sum,
};

export function windowedSum(
  name: string,
  assigner: ReturnType<typeof sessionWindows>,
  keys = 10_000,
  records = 2_000_000,
): Workload {
  return workload<Click>({
    name,
    records,
    event: clicks(keys),
    ours: () =>
      pipe(
        timed,
        byKey,
        keyedWindow(assigner, { uid: 'window', aggregate: sumOfAmounts }),
        map(({ key, value, end }) => key + value + (end % 1_000_000)),
      ),
  });
}

export const tumbling = windowedSum('tumbling', tumblingWindows(1_000));
export const sliding = windowedSum('sliding', slidingWindows(10_000, 2_000));
export const session = windowedSum('session', sessionWindows(200));

/** Clicks with even amounts meet those with odd ones: about one match for each click. */
export const join = workload<Click>({
  name: 'join',
  records: 1_000_000,
  event: clicks(10_000),
  ours: () => (source) => {
    const forked = source.pipe(timed, fork());
    const side = (parity: number): Observable<Keyed<number, Click>> =>
      forked.pipe(
        filter(({ amount }) => amount % 2 === parity),
        byKey,
      );
    return side(0).pipe(
      intervalJoin(side(1), { lower: -100, upper: 100 }),
      map(({ value: [left, right] }) => 100 * left.amount + right.amount),
    );
  },
});

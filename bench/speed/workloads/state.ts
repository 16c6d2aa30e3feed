import { filter, groupBy, map, mergeMap, pipe, range, scan, toArray, withLatestFrom } from 'rxjs';
import {
  assignTimestamps,
  connectBroadcast,
  keyBy,
  keyedProcess,
  mapState,
  valueState,
  withState,
  type Collector,
} from 'rxjs-stateful';
import { clicks, namedClicks, order, type Click, type Order } from '../events.js';
import { workload, type Workload } from '../workload.js';

const HOUR = 3_600_000;
const RULES = 16;

type AnyClick = Click<number | string>;

function runningSum(ttl?: number): ReturnType<Workload<AnyClick>['ours']> {
  return pipe(
    keyBy(({ key }) => key),
    withState(
      valueState<number>({ ttl }),
      (click, sum) => {
        const total = (sum.value() ?? 0) + click.amount;
        sum.update(total);
        return total;
      },
      { uid: 'sum' },
    ),
  );
}

function sumOf(name: string, event: (n: number) => AnyClick, records = 2_000_000): Workload {
  return workload({
    name,
    records,
    event,
    ours: runningSum,
    stock: () =>
      pipe(
        groupBy((click: AnyClick) => click.key),
        mergeMap(scan((total, click: AnyClick) => total + click.amount, 0)),
      ),
    byHand() {
      const sums = new Map<number | string, number>();
      return map(({ key, amount }: AnyClick) => {
        const total = (sums.get(key) ?? 0) + amount;
        sums.set(key, total);
        return total;
      });
    },
  });
}

export function keyedSum(keys: number, records?: number): Workload {
  return sumOf(`sum ${keys}`, clicks(keys), records);
}

export function keyedSumByName(keys: number): Workload {
  return sumOf(`strings ${keys}`, namedClicks(keys));
}

export function keyedSumWithTtl(keys: number): Workload {
  return workload<Click>({
    name: `ttl ${keys}`,
    records: 2_000_000,
    event: clicks(keys),
    ours: () => runningSum(HOUR),
    byHand() {
      const sums = new Map<number, { total: number; writtenAt: number }>();
      return map(({ key, amount }: Click) => {
        const now = Date.now();
        let sum = sums.get(key);
        if (!sum || sum.writtenAt + HOUR <= now) sums.set(key, (sum = { total: 0, writtenAt: now }));
        sum.writtenAt = now;
        return (sum.total += amount);
      });
    },
  });
}

export const orderTimeout = workload<Order>({
  name: 'timeout',
  records: 2_000_000,
  event: order,
  ours: () =>
    pipe(
      assignTimestamps(({ at }) => at),
      keyBy(({ id }) => id),
      keyedProcess({
        state: { deadline: valueState<number>() },
        processElement({ id, at, paying }, { state, timers }, out: Collector<number>) {
          if (!paying) {
            state.deadline.update(at + 10_000);
            timers.registerEventTime(at + 10_000);
            return;
          }
          const deadline = state.deadline.value();
          if (deadline === undefined) return;
          timers.deleteEventTime(deadline);
          state.deadline.clear();
          out.collect(id);
        },
        onTimer(_time, { key, state }, out) {
          state.deadline.clear();
          out.collect(-key);
        },
      }),
    ),
});

/** Rule r sets the limit 5r for every sixteenth key. The result is a key's count of clicks over its limit. */
export const broadcastRules = workload<Click>({
  name: 'broadcast',
  records: 2_000_000,
  event: clicks(100_000),
  ours: () =>
    pipe(
      keyBy(({ key }) => key),
      connectBroadcast(range(0, RULES), {
        state: { breaches: valueState<number>() },
        broadcastState: { limits: mapState<number, number>() },
        processBroadcastElement: (rule, { broadcast }) => broadcast.limits.put(rule, 5 * rule),
        processElement({ key, amount }, { state, broadcast }, out: Collector<number>) {
          if (amount <= (broadcast.limits.get(key % RULES) ?? Infinity)) return;
          const breaches = (state.breaches.value() ?? 0) + 1;
          state.breaches.update(breaches);
          out.collect(breaches);
        },
      }),
    ),
  stock: () =>
    pipe(
      withLatestFrom(
        range(0, RULES).pipe(
          map((rule) => 5 * rule),
          toArray(),
        ),
      ),
      filter(([{ key, amount }, limits]) => amount > limits[key % RULES]),
      groupBy(([{ key }]) => key),
      mergeMap(scan((breaches) => breaches + 1, 0)),
    ),
  byHand() {
    const limits = new Map(Array.from({ length: RULES }, (_, rule) => [rule, 5 * rule]));
    const counts = new Map<number, number>();
    return pipe(
      filter(({ key, amount }) => amount > (limits.get(key % RULES) ?? Infinity)),
      map(({ key }) => {
        const breaches = (counts.get(key) ?? 0) + 1;
        counts.set(key, breaches);
        return breaches;
      }),
    );
  },
});

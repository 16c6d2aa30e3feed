// The CPU time of a record in a job, with and without dead letters.
import { ignoreElements, lastValueFrom, pipe, type OperatorFunction } from 'rxjs';
import {
  assignTimestamps,
  checkpointable,
  deadLetterOutput,
  keyBy,
  keyedProcess,
  keyedScan,
  keyedWindow,
  listState,
  memoryStorage,
  replayable,
  tumblingWindows,
  valueState,
  withState,
  type Collector,
} from 'rxjs-stateful';

interface Payment {
  readonly card: string;
  readonly amount: number;
  readonly at: number;
}

interface Totals {
  count: number;
  sum: number;
}

const RECORDS = 100_000;
const CARDS = Array.from({ length: 10_000 }, (_, index) => `card-${index}`);

const uid = 'measured';
const byCard = keyBy(({ card }: Payment) => card);
const noTotals = (): Totals => ({ count: 0, sum: 0 });

function add(totals: Totals, { amount }: Payment): Totals {
  totals.count++;
  totals.sum += amount;
  return totals;
}

export const WORKLOADS: Record<string, OperatorFunction<Payment, unknown>> = {
  '`keyedScan` of a number': pipe(
    byCard,
    keyedScan((sum: number, { amount }: Payment) => sum + amount, 0, { uid }),
  ),
  '`keyedScan` of a small object': pipe(byCard, keyedScan(add, noTotals, { uid })),
  '`keyedProcess` that stores and emits small objects': pipe(
    byCard,
    keyedProcess({
      uid,
      state: { totals: valueState<Totals>() },
      processElement(payment: Payment, { state, key }, out: Collector<object>) {
        const totals = add(state.totals.value() ?? noTotals(), payment);
        state.totals.update(totals);
        out.collect({ card: key, sum: totals.sum });
      },
    }),
  ),
  'adding to a list': pipe(
    byCard,
    withState(listState<Payment>(), (payment: Payment, list) => list.add(payment), { uid }),
  ),
  'tumbling windows of a small object': pipe(
    assignTimestamps(({ at }: Payment) => at),
    byCard,
    keyedWindow(tumblingWindows(200_000), {
      uid,
      aggregate: { createAccumulator: noTotals, add, getResult: ({ sum }) => sum },
    }),
  ),
};

/** In nanoseconds. */
export async function measure(workload: string, isSet: boolean): Promise<number> {
  let used = NaN;
  const payments = replayable<Payment, number>({
    uid: 'payments',
    *open() {
      const before = process.cpuUsage();
      for (let position = 1; position <= RECORDS; position++) {
        const card = CARDS[(position * 7_919) % CARDS.length];
        yield { value: { card, amount: position & 255, at: 1.7e12 + position }, position };
      }
      const { user, system } = process.cpuUsage(before);
      used = user + system;
    },
  });
  const deadLetters = isSet ? deadLetterOutput() : undefined;
  const job = payments.pipe(
    WORKLOADS[workload],
    ignoreElements(),
    checkpointable({ storage: memoryStorage(), deadLetters }),
  );
  await lastValueFrom(job, { defaultValue: undefined });
  return (1_000 * used) / RECORDS;
}

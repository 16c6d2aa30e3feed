// A pattern with a time limit: an order must be paid within 15 minutes.
import { map, merge } from 'rxjs';
import { assignTimestamps, keyBy, matchPattern, pattern, sideOutput } from 'rxjs-stateful';
import type { Keyed, MatchOf, PartialMatch } from 'rxjs-stateful';
import { fileSource } from 'rxjs-stateful/node';

interface OrderEvent {
  order: string;
  type: string;
  at: number;
}

function parse(line: string): OrderEvent {
  const [order, type, , seconds] = line.split(',');
  return { order, type, at: Number(seconds) * 1_000 };
}

const TIME_TO_PAY = 15 * 60_000;

const paidInTime = pattern<OrderEvent>()
  .begin('create')
  .where(({ type }) => type === 'create')
  .followedBy('pay')
  .where(({ type }) => type === 'pay')
  .within(TIME_TO_PAY);

const timedOut = sideOutput<Keyed<string, PartialMatch<MatchOf<typeof paidInTime>>>>();

const paid$ = fileSource(new URL('data/orders.csv', import.meta.url), { parse }).pipe(
  assignTimestamps(({ at }) => at),
  keyBy(({ order }) => order),
  matchPattern(paidInTime, { timedOut }),
  map(({ key }) => `${key} paid`),
);
const unpaid$ = timedOut.pipe(map(({ key, value }) => `${key} timed out at ${value.create[0].at + TIME_TO_PAY}`));

await merge(paid$, unpaid$).forEach(console.log);

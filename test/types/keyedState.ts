import { of, type Observable } from 'rxjs';
import {
  aggregatingState,
  keyBy,
  keyedCoProcess,
  keyedProcess,
  listState,
  mapState,
  reducingState,
  sideOutput,
  valueState,
  withState,
  type Collector,
  type Keyed,
} from 'rxjs-stateful';
import { expectType } from './expectType.js';

interface Order {
  id: string;
  amount: number;
}

declare const orders: Observable<Order>;
const keyed = orders.pipe(keyBy((order) => order.id));
expectType<Observable<Keyed<string, Order>>>()(keyed);

const state = {
  last: valueState<Order>({ ttl: { duration: 1_000, refreshOn: 'read-and-write' } }),
  all: listState<number>(),
  byDay: mapState<Date | null, bigint>(),
  sum: reducingState<number>((a, b) => a + b),
  label: aggregatingState({
    createAccumulator: () => 0,
    add: (sum, order: Order) => sum + order.amount,
    getResult: (sum) => sum.toFixed(2),
  }),
};

const totals = keyed.pipe(
  withState(state, (order, { last, all, byDay, sum, label }, key) => {
    expectType<Order>()(order);
    expectType<string>()(key);
    expectType<Order | undefined>()(last.value());
    expectType<number[]>()([...all.get()]);
    expectType<bigint | undefined>()(byDay.get(null));
    expectType<string | undefined>()(label.get());
    // @ts-expect-error The state holds orders.
    last.update(1);
    return sum.get();
  }),
);
expectType<Observable<number | undefined>>()(totals);

const late = sideOutput<Order>();
const alerts = keyed.pipe(
  keyedProcess({
    state,
    sideOutputs: [late],
    processElement(order, ctx, out: Collector<boolean>) {
      expectType<string>()(ctx.key);
      expectType<number | undefined>()(ctx.timestamp);
      ctx.output(late, order);
      // @ts-expect-error The side output takes orders.
      ctx.output(late, 'late');
      // @ts-expect-error No such state is declared.
      expectType<never>()(ctx.state.other);
      out.collect(true);
    },
    onTimer(_time, ctx, out) {
      expectType<'event' | 'processing'>()(ctx.timeDomain);
      expectType<number>()(ctx.timestamp);
      // @ts-expect-error The first out has fixed the type.
      out.collect('yes');
    },
  }),
);
expectType<Observable<boolean>>()(alerts);

const joined = keyed.pipe(
  keyedCoProcess(of({ key: 'a', value: 1n }), {
    processElement1: (order, _ctx, out: Collector<string>) => out.collect(expectType<Order>()(order).id),
    processElement2: (value, _ctx, out) => out.collect(expectType<bigint>()(value).toString()),
  }),
);
expectType<Observable<string>>()(joined);

// @ts-expect-error A keyed operator needs keyBy before it.
orders.pipe(withState(state, () => 1));
// @ts-expect-error The two streams have keys of different types.
keyed.pipe(keyedCoProcess(of({ key: 1, value: 1 }), { processElement1: () => 1, processElement2: () => 1 }));

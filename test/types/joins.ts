import type { Observable } from 'rxjs';
import {
  countTrigger,
  intervalJoin,
  sessionWindows,
  sideOutput,
  tumblingWindows,
  windowCoGroup,
  windowJoin,
  type Keyed,
  type Windowed,
} from 'rxjs-stateful';
import { expectType } from './expectType.js';

declare const orders$: Observable<Keyed<number, Date>>;
declare const payments$: Observable<Keyed<number, bigint>>;
declare const names$: Observable<Keyed<string, string>>;
const bounds = { lower: 0, upper: 10 };
const latePayments = sideOutput<Keyed<number, bigint>>();

expectType<Observable<Keyed<number, [Date, bigint]>>>()(
  orders$.pipe(intervalJoin(payments$, { ...bounds, lateLeft: sideOutput(), lateRight: latePayments })),
);
expectType<Observable<Windowed<number, [Date, bigint]>>>()(
  orders$.pipe(windowJoin(payments$, tumblingWindows(10), { trigger: countTrigger(2) })),
);
expectType<Observable<Windowed<number, [Date[], bigint[]]>>>()(
  orders$.pipe(
    windowCoGroup(
      payments$,
      sessionWindows((value) => (expectType<Date | bigint>()(value), 10)),
    ),
  ),
);

// @ts-expect-error -- The keys have different types.
orders$.pipe(intervalJoin(names$, bounds));
// @ts-expect-error -- The keys have different types.
orders$.pipe(windowJoin(names$, tumblingWindows(10)));
// @ts-expect-error -- Both bounds are needed.
orders$.pipe(intervalJoin(payments$, { upper: 10 }));
// @ts-expect-error -- The left stream is the orders.
orders$.pipe(intervalJoin(payments$, { ...bounds, lateLeft: latePayments }));

import { of, type Observable } from 'rxjs';
import {
  keyBy,
  matchPattern,
  pattern,
  sideOutput,
  type Keyed,
  type MatchOf,
  type PartialMatch,
} from '../../operators/index.js';
import { expectType } from './expectType.js';

interface Create {
  type: 'create';
  id: number;
}
interface Pay {
  type: 'pay';
  id: number;
  amount: number;
}
type Order = Create | Pay;

declare const orders$: Observable<Order>;
const keyed$ = orders$.pipe(keyBy((order) => order.id));

// A condition that is a type guard narrows its stage, and TypeScript infers that of a plain comparison.
const paid = pattern<Order>()
  .begin('create')
  .where((order) => order.type === 'create')
  .notNext('twice')
  .where((order, { create }) => order.type === create[0].type)
  .followedBy('tip')
  .optional()
  .followedBy('pay')
  .where((order) => order.type === 'pay')
  .where((pay, matched, timestamp) => {
    expectType<{ create: [Create, ...Create[]]; tip: Order[]; pay: Pay[] }>()(matched);
    return pay.amount > expectType<number>()(timestamp);
  })
  .oneOrMore()
  .within(900_000);

type Paid = { create: [Create, ...Create[]]; tip: Order[]; pay: [Pay, ...Pay[]] };
expectType<Paid>()({} as MatchOf<typeof paid>);
expectType<{ create: Create[]; tip: Order[]; pay: Pay[] }>()({} as PartialMatch<Paid>);

const timedOut = sideOutput<Keyed<number, PartialMatch<Paid>>>();
const lateData = sideOutput<Keyed<number, Order>>();
expectType<Observable<Keyed<number, Paid>>>()(keyed$.pipe(matchPattern(paid)));
expectType<Observable<Keyed<number, Paid>>>()(
  keyed$.pipe(matchPattern(paid, { timedOut, lateData, skip: { toLast: 'pay' } })),
);

// or() widens a stage again.
const either = pattern<Order>()
  .begin('any')
  .where((order) => order.type === 'pay')
  .or((order) => order.id > 0);
expectType<{ any: [Order, ...Order[]] }>()({} as MatchOf<typeof either>);

// @ts-expect-error The input must be keyed.
orders$.pipe(matchPattern(paid));
// @ts-expect-error The pattern is over other events.
of({ key: 1, value: 'text' }).pipe(matchPattern(paid));
// @ts-expect-error A negation has no events to skip to.
keyed$.pipe(matchPattern(paid, { skip: { toFirst: 'twice' } }));
// @ts-expect-error A partial match may have empty stages.
keyed$.pipe(matchPattern(paid, { timedOut: sideOutput<Keyed<number, Paid>>() }));
// @ts-expect-error A condition cannot see later stages.
either.where((_order, { later }) => later !== undefined).next('later');

import { asyncScheduler, of, type Observable } from 'rxjs';
import * as op from '../../operators/durable/index.js';
import { expectType } from './expectType.js';

declare const numbers$: Observable<number>;
declare const words$: Observable<string>;
const uid = 'id';
const dates = { encode: (date: Date) => date.getTime(), decode: (time: number) => new Date(time) };

const numbers = expectType<Observable<number>>();
const words = expectType<Observable<string>>();
const lists = expectType<Observable<number[]>>();

// A seed, options, both or neither
numbers(numbers$.pipe(op.scan((sum, n) => sum + n)));
numbers(numbers$.pipe(op.scan((sum, n) => sum + n, { uid })));
numbers(numbers$.pipe(op.scan((sum, n, index) => sum + n * index, 0)));
numbers(numbers$.pipe(op.scan((sum, n) => sum + n, 0, { uid, emitOnRestore: true })));
words(numbers$.pipe(op.scan((text, n) => text + n.toFixed(), '', { uid })));
lists(numbers$.pipe(op.scan((all, n) => [...all, n], [] as number[], { uid })));
lists(numbers$.pipe(op.scan<number, number[]>((all, n) => [...all, n], [], { uid })));
numbers(numbers$.pipe(op.reduce((sum, n) => sum + n, { uid, version: 2 })));
words(numbers$.pipe(op.reduce((text, n) => text + n.toFixed(), '', { uid })));
expectType<Observable<Date>>()(numbers$.pipe(op.scan((date, n) => new Date(+date + n), new Date(), { codec: dates })));

expectType<Observable<string | undefined>>()(
  numbers$.pipe(op.scan((text: string | undefined, n) => `${text ?? ''}${n}`, undefined)),
);
export const untyped: Observable<string> = numbers$.pipe(
  op.scan((text: string, n) => text + n.toFixed(), JSON.parse('""')),
);
export const latest = <T>(source: Observable<T>): Observable<T> => source.pipe(op.scan((_, value) => value, { uid }));
export const fold = <A>(seed: A, add: (sum: A, n: number) => A): Observable<A> => numbers$.pipe(op.scan(add, seed));

// A seed that has a uid, or no properties
const user = { uid: 'u1', visits: 0 };
expectType<Observable<typeof user>>()(numbers$.pipe(op.scan((one, n) => ({ ...one, visits: one.visits + n }), user)));
expectType<Observable<typeof user>>()(numbers$.pipe(op.reduce((one, n) => ({ ...one, visits: n }), user, { uid })));
const counts: Record<string, number> = {};
expectType<Observable<typeof counts>>()(words$.pipe(op.scan((all, word) => ({ ...all, [word]: 1 }), counts)));

// @ts-expect-error The codec is for another type.
numbers$.pipe(op.scan((sum, n) => sum + n, 0, { codec: dates }));
// @ts-expect-error It stores no values.
numbers$.pipe(op.take(1, { version: 2 }));
// @ts-expect-error A misspelt option.
numbers$.pipe(op.debounceTime(1, { id: uid }));

numbers(numbers$.pipe(op.distinct(), op.distinct({ uid }), op.take(1, { uid }), op.skip(1)));
words(words$.pipe(op.distinct((word) => word.length, { uid })));
words(words$.pipe(op.distinct((word) => word.length, numbers$, { uid })));
words(words$.pipe(op.distinctUntilChanged(), op.distinctUntilChanged({ uid })));
words(words$.pipe(op.distinctUntilChanged((a, b) => a.length === b.length, { uid })));
words(
  words$.pipe(
    op.distinctUntilChanged(
      (a: number, b) => a === b.valueOf(),
      (word) => word.length,
      { uid },
    ),
  ),
);
expectType<Observable<[number, number]>>()(numbers$.pipe(op.pairwise({ uid })));

lists(numbers$.pipe(op.bufferCount(2, { uid })));
lists(numbers$.pipe(op.bufferCount(2, null, { uid })));
lists(numbers$.pipe(op.bufferTime(2, { uid })));
lists(numbers$.pipe(op.bufferTime(2, asyncScheduler)));
lists(numbers$.pipe(op.bufferTime(2, 1, { uid })));
lists(numbers$.pipe(op.bufferTime(2, null, 5, asyncScheduler, { uid })));
numbers(numbers$.pipe(op.debounceTime(1), op.debounceTime(1, { uid }), op.debounceTime(1, asyncScheduler, { uid })));
numbers(numbers$.pipe(op.delay(new Date(), { uid }), op.delay(1, asyncScheduler)));
numbers(numbers$.pipe(op.throttleTime(1, { uid }), op.throttleTime(1, asyncScheduler, { trailing: true })));
numbers(numbers$.pipe(op.throttleTime(1, undefined, { leading: false }, { uid })));

const pairs = expectType<Observable<[number, string]>>();
const triples = expectType<Observable<[number, string, boolean]>>();
pairs(numbers$.pipe(op.withLatestFrom(words$)));
pairs(numbers$.pipe(op.withLatestFrom(words$, { uid })));
triples(numbers$.pipe(op.withLatestFrom(words$, Promise.resolve(Boolean()), { uid })));
words(numbers$.pipe(op.withLatestFrom(words$, (n, word) => word.repeat(n))));
words(numbers$.pipe(op.withLatestFrom(words$, (n, word) => word.repeat(n), { uid })));
pairs(numbers$.pipe(op.combineLatestWith(words$)));
triples(numbers$.pipe(op.combineLatestWith(words$, of(Boolean()), { uid })));

words(numbers$.pipe(op.mergeMap((n, index) => of((n + index).toFixed()))));
words(numbers$.pipe(op.mergeMap((n) => [n.toFixed()], 2, { uid })));
words(numbers$.pipe(op.concatMap((n) => Promise.resolve(n.toFixed()), { uid, onRepeat: 'skip' })));
expectType<Observable<Response>>()(words$.pipe(op.switchMap((url, _index, signal) => fetch(url, { signal }), { uid })));
expectType<Observable<string | number>>()(numbers$.pipe(op.exhaustMap((n) => (n > 0 ? words$ : numbers$), { uid })));
words(
  numbers$.pipe(
    op.mergeMap(
      () => words$,
      (n, word) => word.repeat(n),
      2,
      { uid },
    ),
  ),
);

import { expect } from 'chai';
import * as rx from 'rxjs';
import { assignTimestamps, BarrierSubject, checkpointable, memoryStorage, replayable } from '../../operators/index.js';
import { collect, turn } from '../support/collect.js';
import { alarmAfter, showTime } from '../support/probes.js';

type Stock = <T>(source: rx.Observable<T>) => rx.Observable<T>;
type Place = 'before' | 'between' | 'after';
/** The output, or the code of the error. `restored` is a job that is stopped and restored after its second record. */
type Outcomes = Record<'outside' | 'inside' | 'restored', string>;

const RIGHT = '10 20 30 !25 40 !35 !45 !55';
const OUT_OF_BAND = 'RECORD_OUT_OF_BAND';
const always = (output: string): Outcomes => ({ outside: output, inside: output, restored: output });
const everywhere = (outcomes: Outcomes) => ({ before: outcomes, between: outcomes, after: outcomes });
const first = rx.map(<T>([value]: [T, unknown]) => value);

/** These leave the values as they are, in the same call. Time, barriers and the end of input must all get through. */
const TRANSPARENT = {
  map: rx.map((value) => value),
  filter: rx.filter(() => true),
  tap: rx.tap(() => undefined),
  finalize: rx.finalize(() => undefined),
  switchMap: rx.switchMap((value) => rx.of(value)),
  mergeMap: rx.mergeMap((value) => [value]),
  concatMap: rx.concatMap((value) => [value]),
  exhaustMap: rx.exhaustMap((value) => [value]),
  retry: rx.retry(3),
  catchError: rx.catchError(() => rx.EMPTY),
  takeUntil: rx.takeUntil(rx.NEVER),
  take: rx.take(100),
  timeout: rx.timeout(3_600_000),
  share: rx.share(),
  shareReplay: rx.shareReplay({ bufferSize: 1, refCount: true }),
  'shareReplay with no refCount': rx.shareReplay(1),
  connect: rx.connect((shared) => shared),
  withLatestFrom: rx.pipe(rx.withLatestFrom(rx.of(0)), first),
  combineLatest: rx.pipe(rx.combineLatestWith(rx.of(0)), first),
  zip: rx.pipe(rx.zipWith(rx.range(0, 100)), first),
  merge: rx.mergeWith(rx.EMPTY),
  concat: rx.concatWith(rx.EMPTY),
  race: rx.raceWith(rx.NEVER),
  groupBy: rx.pipe(rx.groupBy(String), rx.mergeAll()),
  'observeOn(queueScheduler)': rx.observeOn(rx.queueScheduler),
  'a Subject as an event bus': (source: rx.Observable<unknown>) => {
    const bus = new rx.Subject();
    return rx.merge(bus, source.pipe(rx.tap(bus), rx.ignoreElements()));
  },
};

/** These hand a value on in a later call, where a watermark or a barrier may have overtaken it. */
const ASYNCHRONOUS = {
  observeOn: rx.observeOn(rx.asapScheduler),
  delay: rx.delay(1),
  'mergeMap of a promise': rx.mergeMap(async (value) => value),
  'concatMap of a promise': rx.concatMap(async (value) => value),
  delayWhen: rx.delayWhen(async () => undefined),
};

const REFUSED_IN_A_JOB = { outside: RIGHT, inside: OUT_OF_BAND, restored: OUT_OF_BAND };

const TABLE: [name: string, operator: unknown, expected: Record<Place, Outcomes>][] = [
  ...Object.entries(TRANSPARENT).map(([name, operator]) => [name, operator, everywhere(always(RIGHT))] as never),
  ...Object.entries(ASYNCHRONOUS).map(
    ([name, operator]) =>
      [name, operator, { before: REFUSED_IN_A_JOB, between: always(OUT_OF_BAND), after: REFUSED_IN_A_JOB }] as never,
  ),
  [
    // Its value comes again in each run, and has a timestamp only before assignTimestamps.
    'startWith',
    rx.startWith(5),
    {
      before: { ...always('5 10 20 30 !20 !25 40 !35 !45 !55'), restored: '5 10 20 5 30 !20 !25 40 !35 !45 !55' },
      between: { ...always(`5 ${RIGHT}`), restored: '5 10 20 5 30 !25 40 !35 !45 !55' },
      after: { ...always(`5 ${RIGHT}`), restored: '5 10 20 5 30 !25 40 !35 !45 !55' },
    },
  ],
  [
    // A job that is cut short keeps its timers, and take counts afresh in each run.
    'take that ends the stream',
    rx.take(3),
    {
      before: { outside: '10 20 30 !25 !35 !45', inside: '10 20 30 !25', restored: RIGHT },
      between: { outside: '10 20 30 !25 !35 !45', inside: '10 20 30', restored: RIGHT },
      after: { outside: '10 20 30', inside: '10 20 30', restored: '10 20 30 !25 40' },
    },
  ],
  [
    // A value that was held takes the time of the one that released it. The end of a run releases what is held.
    'bufferCount',
    rx.pipe(rx.bufferCount(2), rx.mergeAll()),
    { before: always(RIGHT), between: always('10 20 30 40 !35 !55'), after: always(RIGHT) },
  ],
  [
    // The stated limit: what a stock operator remembers is in no checkpoint.
    'skip, which remembers',
    rx.skip(1),
    {
      before: { ...always('20 30 40 !35 !45 !55'), restored: '20 40 !35 !55' },
      between: { ...always('20 30 40 !35 !45 !55'), restored: '20 40 !35 !55' },
      after: { ...always('20 30 !25 40 !35 !45 !55'), restored: '20 !25 40 !35 !45 !55' },
    },
  ],
];

describe('stock operators', () => {
  function pipeline(operator: Stock, place: Place, reached: (position: number) => void) {
    const at = (here: Place): Stock => (here === place ? operator : rx.identity);
    return replayable({
      uid: 'source',
      async *open(position: number = 0) {
        while (position < 4) {
          await turn();
          yield { value: 10 * ++position, position };
          await turn();
          reached(position);
        }
      },
    }).pipe(
      at('before'),
      assignTimestamps(Number),
      showTime('first'),
      rx.map((shown) => parseInt(shown)),
      at('between'),
      alarmAfter(15),
      at('after'),
    );
  }

  async function outcomesOf(operator: Stock, place: Place): Promise<Outcomes> {
    const outside = () => collect(pipeline(operator, place, () => undefined));
    const inside = (storage = memoryStorage(), stopAt?: number) => {
      const barriers = new BarrierSubject();
      const stop = (position: number) => position === stopAt && barriers.stop().catch(() => undefined);
      return collect(pipeline(operator, place, stop).pipe(checkpointable({ storage, barriers, onWarning() {} })));
    };
    const restored = async (storage = memoryStorage()) => [...(await inside(storage, 2)), ...(await inside(storage))];
    const show = (run: Promise<unknown[]>) =>
      run.then((output) => output.join(' ')).catch((error) => error.code ?? error);
    return { outside: await show(outside()), inside: await show(inside()), restored: await show(restored()) };
  }

  for (const [name, operator, expected] of TABLE) {
    for (const place of ['before', 'between', 'after'] as const) {
      it(`${name}, ${place} ours`, async () => {
        expect(await outcomesOf(operator as Stock, place)).to.deep.equal(expected[place]);
      });
    }
  }
});

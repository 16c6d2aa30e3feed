import { expect } from 'chai';
import fc from 'fast-check';
import { filter, type Observable } from 'rxjs';
import * as stateful from 'rxjs-stateful';
import { assignTimestamps, keyBy, keyedWindow, sessionWindows, slidingWindows, tumblingWindows } from 'rxjs-stateful';
import { collect } from '../support/collect.js';
import { restoreAt } from '../support/restoreEverywhere.js';
import { describeOnBackends } from './support/backends.js';
import { range } from './support/keyedJob.js';

interface Event {
  id: number;
  key: number;
  at: number;
  left: boolean;
}

type Keyed$ = Observable<stateful.Keyed<number, Event>>;

/** Half have key 0, whose state outgrows the compact forms of both backends. Some are late. */
const EVENTS = fc
  .sample(fc.noBias(fc.tuple(fc.nat(40), fc.nat(30), fc.boolean())), { seed: 5, numRuns: 500 })
  .map(([key, delay, left], id): Event => ({ id, key: key % 2 ? key : 0, at: 2 * id - delay, left }));

/** It changes its accumulator in place. */
const ids = {
  createAccumulator: (): number[] => [],
  add: (all: number[], { id }: Event) => (all.push(id), all),
  getResult: (all: number[]) => [...all],
  merge: (first: number[], second: number[]) => [...first, ...second],
};

const uid = 'tested';
const onWarning = () => undefined;
const aggregated = { uid, onWarning, aggregate: ids, allowedLateness: 10 };
const buffered = {
  uid,
  onWarning,
  process: (events: Iterable<Event>, _: unknown, out: stateful.Collector<number[]>) =>
    out.collect(Array.from(events, ({ id }) => id)),
};
const side = (events: Keyed$, left: boolean) => events.pipe(filter(({ value }) => value.left === left));
const leftThenRights = stateful
  .pattern<Event>()
  .begin('left')
  .where(({ left }) => left)
  .followedBy('rights')
  .where(({ left }) => !left)
  .times(2)
  .within(60);

const PIPELINES: Record<string, (events: Keyed$) => Observable<unknown>> = {
  'tumbling windows': (events) => events.pipe(keyedWindow(tumblingWindows(50), aggregated)),
  'long buffered windows': (events) => events.pipe(keyedWindow(tumblingWindows(700), buffered)),
  'sliding windows': (events) => events.pipe(keyedWindow(slidingWindows(200, 10), aggregated)),
  'session windows': (events) => events.pipe(keyedWindow(sessionWindows(8), aggregated)),
  'buffered session windows': (events) => events.pipe(keyedWindow(sessionWindows(12), buffered)),
  'count windows': (events) => events.pipe(keyedWindow(stateful.countWindows(20, 3), buffered)),
  intervalJoin: (events) =>
    side(events, true).pipe(stateful.intervalJoin(side(events, false), { uid, onWarning, lower: -40, upper: 20 })),
  windowJoin: (events) =>
    side(events, true).pipe(stateful.windowJoin(side(events, false), tumblingWindows(60), { uid, onWarning })),
  matchPattern: (events) => events.pipe(stateful.matchPattern(leftThenRights, { uid, onWarning })),
  keyedScan: (events) => events.pipe(stateful.keyedScan((sum: number, { id }: Event) => sum + id, 0, { uid })),
};

describeOnBackends('a job that is restored again and again', (backend) => {
  for (const [name, pipeline] of Object.entries(PIPELINES)) {
    it(`gives what ${name} gives outside a job`, async () => {
      const build = (events: Observable<Event>) =>
        pipeline(
          events.pipe(
            assignTimestamps(({ at }) => at, { uid: 'time', maxOutOfOrderness: 15 }),
            keyBy(({ key }) => key),
            stateful.fork(),
          ),
        );
      const expected = await collect(build(stateful.replayableFrom(EVENTS)));
      expect(expected).to.have.length.above(20);
      const stops = range(3).map((third) => 100 + third * 150);
      expect(await restoreAt(stops, EVENTS, build, backend)).to.deep.equal(expected);
    });
  }

  it('visits every key in order in forEachKey, and keeps what is changed there', async () => {
    const keys = range(1_500);
    const inputs = [...keys.toReversed(), 'double', 'double', 'clear odd', 'double'];
    const build = (source: Observable<number | string>) => {
      const shared = source.pipe(stateful.fork());
      return shared.pipe(
        filter((input) => typeof input === 'number'),
        keyBy((key) => key),
        stateful.connectBroadcast(shared.pipe(filter((input) => typeof input === 'string')), {
          uid,
          state: { box: stateful.valueState<{ n: number }>() },
          broadcastState: {},
          processElement: (n, { state }) => state.box.update({ n }),
          processBroadcastElement(rule, context, out: stateful.Collector<number>) {
            context.forEachKey((key, { box }) => {
              if (rule === 'double') out.collect((box.value()!.n *= 2));
              else if (key % 2) box.clear();
            });
          },
        }),
      );
    };
    const even = keys.filter((key) => key % 2 === 0);
    const expected = [...keys.map((n) => n * 2), ...keys.map((n) => n * 4), ...even.map((n) => n * 8)];
    expect(await restoreAt([keys.length + 1], inputs, build, backend)).to.deep.equal(expected);
  });
});

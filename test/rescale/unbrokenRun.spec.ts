import { expect } from 'chai';
import { filter, map, merge, tap } from 'rxjs';
import * as stateful from '../../operators/index.js';
import { BarrierSubject, checkpointable, keyBy, keyedWindow, memoryStorage } from '../../operators/index.js';
import { keyGroupPartitioner, rescale } from '../../tools/node.js';
import { collect, watch } from '../support/collect.js';
import { Ledger } from '../support/ledger.js';
import { named, range, storages } from './support.js';

const instanceOf = keyGroupPartitioner();

describe('a rescaled job', () => {
  const keys = [...range(12), ...range(12).map(String), true, 7n, new Date(9), ['a', 1], { id: 1.5 }, '\0'];
  const events = range(600).map((id) => ({
    id,
    key: keys[(id * id + (id >> 3)) % keys.length],
    at: id * 3 - (id % 7) * 4,
  }));
  type Event = (typeof events)[number];
  const sum = {
    createAccumulator: () => 0,
    add: (total, { id }) => total + id,
    getResult: (total) => total,
    merge: (a, b) => a + b,
  };
  const text = (value: unknown) => JSON.stringify(value, (_, part) => (typeof part === 'bigint' ? `${part}n` : part));

  const everyState = () =>
    stateful.keyedProcess({
      uid: 'states',
      state: {
        last: stateful.valueState<number>({ ttl: { duration: 150, time: 'event' } }),
        ids: stateful.listState<number>(),
        counts: stateful.mapState<number, number>(),
        highest: stateful.reducingState<number>(Math.max),
        total: stateful.aggregatingState(sum),
      },
      processElement(event: Event, { key, state, timers }, out) {
        const { last, ids, counts, highest, total } = state;
        out.collect(['states', key, last.value(), ids.get(), [...counts.entries()], highest.get(), total.get()]);
        last.update(event.id);
        ids.add(event.id);
        if (event.id % 5 === 0) counts.remove(event.id % 3);
        else counts.put(event.id % 3, (counts.get(event.id % 3) ?? 0) + 1);
        highest.add(event.at);
        total.add(event);
        timers.registerEventTime(event.at + 400);
      },
      onTimer(time, { key, state }, out) {
        out.collect(['timer', key, time, state.ids.get().length]);
        if (time % 4 === 0) for (const handle of Object.values(state)) handle.clear();
      },
    });

  /** Every instance reads all events, and keeps its own keys. */
  function pipeline(ledger: Ledger<string>, instance: number, instances: number, onEvent = (_event: Event) => {}) {
    const keyed = stateful.replayableFrom(events, { uid: 'events' }).pipe(
      tap(onEvent),
      stateful.assignTimestamps((event) => event.at, { uid: 'time', maxOutOfOrderness: 10 }),
      filter((event) => instanceOf(event.key, instances) === instance),
      keyBy((event) => event.key),
      stateful.fork(),
    );
    const windows = (uid: string, assigner) =>
      keyed.pipe(
        keyedWindow(assigner, { uid, aggregate: sum, allowedLateness: 5 }),
        map((result) => [uid, result]),
      );
    const pair = stateful
      .pattern<Event>()
      .begin('a')
      .where(({ id }) => id % 2 === 0)
      .followedBy('b')
      .where(({ id }) => id % 3 === 0)
      .within(200);
    return merge(
      keyed.pipe(everyState()),
      windows('tumbling', stateful.tumblingWindows(100)),
      windows('sliding', stateful.slidingWindows(300, 100)),
      windows('sessions', stateful.sessionWindows(60)),
      keyed.pipe(keyedWindow(stateful.countWindows(4), { uid: 'counts', aggregate: sum })),
      keyed.pipe(stateful.intervalJoin(keyed, { uid: 'join', lower: 1, upper: 50 })),
      keyed.pipe(stateful.matchPattern(pair, { uid: 'pattern' })),
    ).pipe(map(text), ledger.sink());
  }

  async function run(ledger: Ledger<string>, all: stateful.CheckpointStorage[], restoreFrom?: string, stopAt?: number) {
    for (const [instance, storage] of all.entries()) {
      const barriers = new BarrierSubject();
      const onEvent = ({ id }: Event) => {
        if (id === stopAt) void barriers.stop({ savepoint: 'before' });
        else if (id % 50 === 0) void barriers.checkpoint();
      };
      const job = checkpointable({ storage, barriers, restoreFrom, onWarning: () => undefined });
      await collect(pipeline(ledger, instance, all.length, onEvent).pipe(job));
    }
  }

  it('gives the results of an unbroken run, from 1 instance to 4 to 3', async () => {
    const unbroken = new Ledger<string>();
    await run(unbroken, storages(1));

    const ledger = new Ledger<string>();
    const [one, four, three] = [storages(1), storages(4), storages(3)];
    await run(ledger, one, undefined, 210);
    const afterOne = ledger.committed.length;
    await rescale({ from: named(one), to: four, savepoint: 'rescaled' });
    await run(ledger, four, 'rescaled', 405);
    const afterFour = ledger.committed.length;
    await rescale({ from: named(four), to: three, savepoint: 'rescaled' });
    await run(ledger, three, 'rescaled');

    expect(Math.min(afterOne, afterFour - afterOne, ledger.committed.length - afterFour)).to.be.above(300);
    expect(ledger.committed.sort()).to.eql(unbroken.committed.sort());
  });

  it('has no duplicates after a crash and a split over two workers', async () => {
    const ledger = new Ledger<string>();
    const opened: number[] = [];
    const job = (storage, worker: number, workers: number, options = {}, onOffset = (_offset: number) => {}) =>
      stateful
        .replayable({
          uid: 'offsets',
          *open(next: number = 0) {
            opened.push(next);
            for (let offset = next; offset < 5; offset++) yield { value: offset, position: offset + 1 };
            if (workers === 1) throw new Error('crash');
          },
        })
        .pipe(
          tap(onOffset),
          keyBy((offset) => (offset % 2 === 0 ? 'a' : 'hello')),
          filter(({ key }) => instanceOf(key, workers) === worker),
          stateful.keyedScan((count: number) => count + 1, 0, { uid: 'counts' }),
          map(({ key, value }) => `${key} ${value}`),
          ledger.sink(),
          checkpointable({ storage, ...options }),
        );
    const storage = memoryStorage();
    const barriers = new BarrierSubject();
    const crashed = watch(job(storage, 0, 1, { barriers }, (offset) => offset === 2 && void barriers.checkpoint()));
    expect(crashed.values).to.have.length(5);
    expect(crashed.error?.message).to.include('crash');

    const two = storages(2);
    await rescale({ from: [storage], to: two, savepoint: 'rescaled' });
    const start = () =>
      Promise.all(two.map((own, worker) => collect(job(own, worker, 2, { restoreFrom: 'rescaled' }))));
    expect(await start()).to.eql([['hello 2'], ['a 3']]);
    expect(await start()).to.eql([[], []]);
    expect(opened).to.eql([0, 3, 3, 5, 5]);
    expect(ledger.committed.sort()).to.eql(['a 1', 'a 2', 'a 3', 'hello 1', 'hello 2']);
  });
});

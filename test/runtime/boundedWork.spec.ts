import { expect } from 'chai';
import { filter, identity, map, merge, NEVER, range, Subject, takeUntil, tap } from 'rxjs';
import * as stateful from '../../operators/index.js';
import { assignTimestamps, BarrierSubject, checkpointable, keyBy, mapAsync } from '../../operators/index.js';
import { memoryStorage, type Collector } from '../../operators/index.js';
import { collect, expectError, turn, watch } from '../support/collect.js';
import { Ledger } from '../support/ledger.js';

const COUNT = 5_000;
const upTo = (count: number) => Array.from({ length: count }, (_, n) => n);

/** A window for each number. One of `COUNT` or more closes those of all below it. */
const windows = () =>
  [
    assignTimestamps((n: number) => (n < COUNT ? 0 : n)),
    keyBy((n: number) => n),
    stateful.keyedWindow(stateful.tumblingWindows(10), { uid: 'windows', reduce: (a: number) => a }),
  ] as const;

describe('a large firing before a slow step', () => {
  const slowStep = mapAsync(async ({ value }: { value: number }) => value, {
    uid: 'slow',
    capacity: 10,
    maxBuffered: 0,
  });

  it('waits for it, outside a job', async () => {
    expect(await collect(range(0, COUNT).pipe(...windows(), slowStep))).to.eql(upTo(COUNT));
  });

  it('keeps pushed records behind it in order, and a checkpoint waits for those', async () => {
    const [source, barriers, storage, ledger] = [
      new Subject<number>(),
      new BarrierSubject(),
      memoryStorage(),
      new Ledger<number>(),
    ];
    const job = source.pipe(
      ...windows(),
      slowStep,
      ledger.sink(),
      checkpointable({ storage, barriers, onComplete: 'drain' }),
    );
    const first = watch(job);
    for (const n of upTo(COUNT + 3)) source.next(n);
    await barriers.checkpoint();
    first.unsubscribe();
    const rest = watch(job);
    // The last three windows are a small firing, which needs the room that the restored calls take.
    while (ledger.committed.length + rest.values.length < COUNT) await turn();
    source.complete();
    while (!rest.completed && !rest.error) await turn();
    expect(ledger.committed).to.eql(upTo(COUNT + 3));
  });

  it('is cut by checkpoints, and goes on from them exactly once', async () => {
    const [storage, ledger] = [memoryStorage(), new Ledger<number>()];
    let runs = 0;
    for (let finished = false; !finished; runs++) {
      const barriers = new BarrierSubject();
      let results = 0;
      const stopMidway = tap<number>(() => ++results === 1_500 && barriers.stop());
      const job = checkpointable({ storage, barriers, onCheckpoint: (info) => (finished = info.finished) });
      await collect(
        stateful.replayableFrom(upTo(COUNT + 1), { uid: 'in' }).pipe(
          ...windows(),
          mapAsync(async ({ value }) => value, { uid: 'slow' }),
          ledger.sink(),
          stopMidway,
          job,
        ),
      );
    }
    expect([runs, ledger.committed]).to.eql([4, upTo(COUNT + 1)]);
  });

  it('does not keep stop() waiting for a step that never goes on, and loses no record that waited', async () => {
    const [source, barriers, storage] = [new Subject<number>(), new BarrierSubject(), memoryStorage()];
    const job = (call: (value: number) => Promise<number> | typeof NEVER) =>
      source.pipe(
        ...windows(),
        mapAsync(({ value }) => call(value), { uid: 'slow' }),
        checkpointable({ storage, barriers, onComplete: 'drain' }),
      );
    watch(job(() => NEVER));
    for (const n of upTo(COUNT + 3)) source.next(n);
    await barriers.stop();
    const rest = collect(job(async (value) => value));
    source.complete();
    expect(await rest).to.eql(upTo(COUNT + 3));
  });

  for (const inJob of [true, false]) {
    it(`lets no sibling branch overtake it, ${inJob ? 'in' : 'outside'} a job`, async () => {
      const [assign, key, window] = windows();
      const source = new Subject<number>();
      const forked = source.pipe(assign, key, stateful.fork());
      const job = checkpointable({ storage: memoryStorage(), onComplete: 'drain' });
      const seen = collect(
        merge(forked.pipe(window), forked.pipe(filter(({ value }) => value > COUNT))).pipe(
          mapAsync(async ({ value }) => value, { uid: 'slow' }),
          inJob ? job : identity,
        ),
      );
      for (const n of upTo(COUNT + 2)) source.next(n);
      source.complete();
      expect(await seen).to.eql([...upTo(COUNT), COUNT + 1, COUNT, COUNT + 1]);
    });
  }

  it('waits for it all the same where streams meet, once its buffer is nearly full', async () => {
    const [assign, key, window] = windows();
    const forked = stateful.replayableFrom(upTo(COUNT)).pipe(assign, key, stateful.fork());
    const seen = await collect(
      merge(forked.pipe(window), forked.pipe(window)).pipe(
        mapAsync(async ({ value }) => value, { maxBuffered: 2_000 }),
      ),
    );
    expect(seen.sort((a, b) => a - b)).to.eql(upTo(COUNT).flatMap((n) => [n, n]));
  });

  it('does not keep a checkpoint waiting for a step that never goes on', async () => {
    const [source, barriers] = [new Subject<number>(), new BarrierSubject()];
    const job = checkpointable({ storage: memoryStorage(), barriers });
    const seen = watch(
      source.pipe(
        ...windows(),
        mapAsync(() => NEVER, { uid: 'stuck' }),
        job,
      ),
    );
    for (const n of upTo(COUNT + 3)) source.next(n);
    expect(await barriers.checkpoint()).to.include({ id: 1 });
    seen.unsubscribe();
  });

  it('is not cut before a sibling has had a watermark whose origin is not saved', async () => {
    const [storage, seen] = [memoryStorage(), [] as string[]];
    // The last record is late.
    const forked = stateful.replayableFrom([...upTo(COUNT + 1), 0], { uid: 'in' }).pipe(
      assignTimestamps((n) => (n < COUNT ? 0 : n)),
      keyBy((n) => n),
      stateful.fork(),
    );
    const counts = (uid: string) =>
      forked.pipe(
        stateful.keyedWindow(stateful.tumblingWindows(10), { uid, process: (all) => all.length, onWarning() {} }),
        filter(({ key }) => key === 0),
        tap(({ value }) => seen.push(`${uid} ${value}`)),
      );
    for (const stops of [true, false]) {
      const barriers = new BarrierSubject();
      const stopAtOnce = tap(() => stops && seen.length === 1 && barriers.stop());
      await collect(merge(counts('a'), counts('b')).pipe(stopAtOnce, checkpointable({ storage, barriers })));
    }
    expect(seen).to.eql(['a 1', 'b 1']);
  });

  it('lets no checkpoint pass an error that waits behind it', async () => {
    const [source, barriers, storage] = [new Subject<number>(), new BarrierSubject(), memoryStorage()];
    const taken: number[] = [];
    const job = checkpointable({ storage, barriers, onCheckpoint: ({ id }) => taken.push(id) });
    const ended = collect(source.pipe(...windows(), job)).catch((error) => error);
    for (const n of upTo(COUNT + 1)) source.next(n);
    source.error('a bad record');
    barriers.next();
    expect([await ended, taken]).to.eql(['a bad record', []]);
  });

  it('lets no completion that one of its results causes overtake the records that wait', async () => {
    const [source, destroy] = [new Subject<number>(), new Subject<void>()];
    const results = collect(
      source.pipe(
        takeUntil(destroy),
        ...windows(),
        map(({ value }) => value),
        tap((n) => n === COUNT - 1 && destroy.next()),
        checkpointable({ storage: memoryStorage(), onComplete: 'drain' }),
      ),
    );
    for (const n of upTo(COUNT + 3)) source.next(n);
    expect(await results).to.eql(upTo(COUNT + 3));
  });

  it('keeps the order of results that are fed back to its source', async () => {
    const [source, fedBack] = [new Subject<number>(), [] as number[]];
    const [assign, key, window] = windows();
    const seen = watch(
      source.pipe(
        assign,
        key,
        stateful.withState(stateful.valueState(), (n) => (n > COUNT && fedBack.push(n - 2 * COUNT), n), { uid: 'log' }),
        filter((n) => n <= COUNT),
        key,
        window,
        tap(({ value }) => source.next(value + 2 * COUNT)),
        checkpointable({ storage: memoryStorage() }),
      ),
    );
    for (const n of upTo(COUNT + 1)) source.next(n);
    while (fedBack.length <= COUNT) await turn();
    expect(fedBack).to.eql(upTo(COUNT + 1));
    seen.unsubscribe();
  });

  it('warns if takeUntil cuts off the records that wait behind it', async () => {
    const [source, destroy, warnings] = [new Subject<number>(), new Subject<void>(), [] as stateful.StatefulError[]];
    const onWarning = (warning: stateful.StatefulError) => warnings.push(warning);
    const job = checkpointable({ storage: memoryStorage(), onComplete: 'suspend', onWarning });
    const ended = collect(source.pipe(...windows(), takeUntil(destroy), job));
    for (const n of upTo(COUNT + 3)) source.next(n);
    destroy.next();
    await ended;
    expectError(warnings[0], 'RECORDS_DROPPED', 'stop()');
  });
});

describe('the watermarks behind an open call', () => {
  async function watermarksAfter(count: number) {
    const [source, answer, seen] = [new Subject<number>(), new Subject<number>(), [] as number[]];
    const everyWatermark = stateful.keyedProcess({
      processElement: (_n: number, { timers }, _out: Collector<never>) => upTo(count).forEach(timers.registerEventTime),
      onTimer: (_time, { watermark }) => void (seen.at(-1) === watermark || seen.push(watermark)),
    });
    const calls = watch(
      source.pipe(
        assignTimestamps((n) => n),
        filter((n) => n === 0),
        mapAsync(() => answer),
        keyBy(() => 0),
        everyWatermark,
      ),
    );
    for (const n of upTo(count + 1)) source.next(n);
    answer.next(0);
    answer.complete();
    calls.unsubscribe();
    return seen;
  }

  it('all follow it while they are few', async () => {
    expect(await watermarksAfter(1_000)).to.eql(upTo(1_000));
  });

  it('are only the first 1,024 and the latest when they are many', async () => {
    // The first of them is -1.
    expect(await watermarksAfter(10_000)).to.eql([...upTo(1_023), 9_999]);
  });
});

describe('a side output that is subscribed to after a synchronous source', () => {
  function sendingAside(count: number, sideFirst = false) {
    const side = stateful.sideOutput<number>();
    const main = range(0, count).pipe(
      keyBy(() => 0),
      stateful.keyedProcess({ sideOutputs: [side], processElement: (n, ctx) => ctx.output(side, n) }),
    );
    return sideFirst ? merge(side, main) : merge(main, side);
  }

  it('gets a million records', async () => {
    expect(await collect(sendingAside(1_000_000))).to.have.length(1_000_000);
  });

  it('fails past that, with advice that works', async () => {
    expectError(watch(sendingAside(1_000_001)).error, 'BUFFER_OVERFLOW', '1,000,000', 'merge(side, main$)');
    await turn();
    expect(await collect(sendingAside(1_000_001, true))).to.have.length(1_000_001);
  });
});

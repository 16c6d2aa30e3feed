import { AsyncLocalStorage } from 'node:async_hooks';
import { expect } from 'chai';
import {
  defer,
  from,
  lastValueFrom,
  map,
  merge,
  mergeAll,
  NEVER,
  queueScheduler,
  range,
  retry,
  Subject,
  take,
  tap,
} from 'rxjs';
import sinon from 'sinon';
import * as stateful from '../../operators/index.js';
import { assignTimestamps, BarrierSubject, checkpointable, keyBy, keyedProcess } from '../../operators/index.js';
import { mapAsync, memoryStorage, replayable, type Collector } from '../../operators/index.js';
import { intercepted } from '../checkpoint/support/storages.js';
import { collect, turn, watch } from '../support/collect.js';
import { diskLikeStorage, Stopwatch } from '../support/stopwatch.js';

const numbers = (count: number, uid = 'numbers') =>
  replayable({
    uid,
    *open(n: number = 0) {
      while (n < count) yield { value: n, position: ++n };
    },
  });

describe('sharing the event loop', () => {
  let stopwatch: Stopwatch;
  beforeEach(() => (stopwatch = new Stopwatch()));
  afterEach(() => sinon.restore());

  const slow = map(<T>(value: T) => stopwatch.spend(1, value));
  const inJob = (options = {}) => checkpointable({ storage: diskLikeStorage(), ...options });
  const timersAt = (domain: 'registerEventTime' | 'registerProcessingTime', cost: number) =>
    keyedProcess({
      uid: 'timers',
      processElement: (_n: number, { timers }, _out: Collector<unknown>) => timers[domain](1),
      onTimer: (_time, { key }, out) => out.collect(stopwatch.spend(cost, key)),
    });
  const eventTimers = (cost: number) =>
    [assignTimestamps(() => 0), keyBy((n: number) => n), timersAt('registerEventTime', cost)] as const;

  describe('stalls it for under 20 ms, with 1 ms for each', () => {
    const loads = {
      record: () => numbers(3_000).pipe(slow, inJob()),
      'record of thirty jobs': () => merge(...Array.from({ length: 30 }, () => numbers(100).pipe(slow, inJob()))),
      'record of an asynchronous source that never waits': () =>
        replayable({
          async *open() {
            for (let n = 0; n < 3_000; n++) yield { value: n, position: n };
          },
        }).pipe(slow),
      'record that arrived during the restore': () =>
        range(0, 3_000).pipe(...eventTimers(0).slice(0, 1), slow, inJob()),
      'event-time timer': () => numbers(3_000).pipe(...eventTimers(1), inJob()),
      'processing-time timer': () =>
        range(0, 3_000).pipe(
          (keys) => merge(keys, NEVER),
          keyBy((n) => n),
          timersAt('registerProcessingTime', 1),
          take(3_000),
        ),
      'result of promises that settle together': () =>
        numbers(3_000).pipe(
          mapAsync(async (n) => n, { uid: 'call' }),
          slow,
          inJob(),
        ),
      'call of one key': () =>
        numbers(3_000).pipe(
          keyBy(() => 0),
          mapAsync(async ({ value }) => stopwatch.spend(1, value), { uid: 'call', order: 'key' }),
          inJob(),
        ),
      'asynchronous write': () =>
        numbers(3_000).pipe(
          stateful.transactionalSink({
            uid: 'out',
            begin: () => 0,
            write: async () => stopwatch.spend(1),
            commit() {},
          }),
          inJob(),
        ),
    };
    for (const [name, load] of Object.entries(loads)) {
      it(name, async () => {
        expect(await stopwatch.until(collect(load()))).to.have.length(3_000);
        expect([stopwatch.now, stopwatch.longestStall < 20]).to.eql([3_000, true], `${stopwatch.longestStall} ms`);
      });
    }
  });

  for (const [name, load] of Object.entries({
    records: () => numbers(5_000).pipe(slow),
    'the timers of one watermark': () => numbers(5_000).pipe(...eventTimers(1)),
  })) {
    it(`takes a small checkpoint in under 500 ms among slow ${name}, and so survives a kill each second`, async () => {
      const [storage, seen] = [diskLikeStorage(), new Set<unknown>()];
      const durations: number[] = [];
      for (let finished = false; !finished;) {
        expect(durations.length).to.be.below(100);
        const barriers = new BarrierSubject();
        const onCheckpoint = (info: stateful.CheckpointInfo) => [
          durations.push(info.durationMs),
          (finished = info.finished),
        ];
        const startedAt = stopwatch.now;
        let askedAt = startedAt;
        const ended = load()
          .pipe(checkpointable({ storage, barriers, onCheckpoint }))
          .forEach((value) => seen.add(value));
        await stopwatch.until(
          ended.catch((error) => expect(error).to.equal('killed')),
          () => {
            if (stopwatch.now >= startedAt + 1_000) barriers.error('killed');
            else if (stopwatch.now >= askedAt + 300) barriers.next(void (askedAt = stopwatch.now));
          },
        );
      }
      expect([seen.size, Math.max(...durations) < 500, stopwatch.now < 7_000]).to.eql([5_000, true, true]);
    });
  }

  it('deletes a long chain of increments over several checkpoints, and holds none of them up', async () => {
    const [source, barriers, storage] = [new Subject<number>(), new BarrierSubject(), memoryStorage()];
    const slowToDelete = intercepted(storage, ({ method }, proceed) =>
      stopwatch.spend(method === 'remove' ? 40 : 0, proceed()),
    );
    const seen = watch(
      source.pipe(
        keyBy((n) => n),
        stateful.keyedScan((count) => count + 1, 0, { uid: 'counts' }),
        checkpointable({ storage: slowToDelete, barriers }),
      ),
    );
    for (let n = 0; n < 20_000; n++) source.next(n);
    let longest = 0;
    for (let n = 0; n < 543; n++) {
      const askedAt = stopwatch.now;
      source.next(n);
      await (n === 512 ? barriers.savepoint('full') : barriers.checkpoint());
      longest = Math.max(longest, stopwatch.now - askedAt);
    }
    // The savepoint ended a chain of 22 parts. What is left is the next, of 10, three manifests, and the savepoint's two.
    expect([longest < 500, (await storage.list()).length]).to.eql([true, 15]);
    seen.unsubscribe();
  });

  describe('keeps synchronous, however slow the machine,', () => {
    it("a source's first 1,024 records", () => {
      const seen = watch(numbers(2_000).pipe(slow, checkpointable({ storage: memoryStorage() })));
      expect(seen.values).to.have.length(1_024);
      seen.unsubscribe();
    });

    it('a small firing in a job, and a checkpoint after it', () => {
      const [barriers, onCheckpoint, times] = [new BarrierSubject(), sinon.spy(), new Subject<number>()];
      const seen = watch(
        times.pipe(
          assignTimestamps((n) => (n < 0 ? 5 : 0)),
          keyBy((n) => n),
          timersAt('registerEventTime', 1),
          checkpointable({ storage: memoryStorage(), barriers, onCheckpoint }),
        ),
      );
      for (let n = 0; n < 1_000; n++) times.next(n);
      times.next(-1);
      barriers.next();
      expect([seen.values.length, onCheckpoint.callCount]).to.eql([1_001, 1]);
      seen.unsubscribe();
    });

    it('a small restore under retry', () => {
      const [barriers, source] = [new BarrierSubject(), new Subject<number>()];
      const codec = { encode: (n: number) => n, decode: (n: number) => stopwatch.spend(1, n) };
      const seen = watch(
        source.pipe(
          keyBy((n) => n),
          stateful.keyedScan((count, n) => (n < 0 ? expect.fail() : count + 1), 0, { uid: 'counts', codec }),
          checkpointable({ storage: memoryStorage(), barriers }),
          retry(1),
        ),
      );
      for (let n = 0; n < 50; n++) source.next(n);
      barriers.next();
      for (const n of [-1, 7]) source.next(n);
      expect([stopwatch.now, seen.values.at(-1)]).to.eql([50, { key: 7, value: 2 }]);
      seen.unsubscribe();
    });

    it('any firing outside a job', () => {
      expect(watch(range(0, 10_000).pipe(...eventTimers(1))))
        .to.have.property('values')
        .with.length(10_000);
    });
  });

  it('makes a source that cannot wait finish a firing itself, before much has queued behind it', () => {
    const source = new Subject<number>();
    const seen = watch(
      source.pipe(
        assignTimestamps((n) => n),
        keyBy((n) => n),
        stateful.keyedWindow(stateful.tumblingWindows(5_000), { uid: 'windows', reduce: (a) => a }),
        checkpointable({ storage: memoryStorage() }),
      ),
    );
    for (let n = 0; n < 100_000; n++) source.next(n);
    expect(seen.values.length).to.be.above(100_000 - 25_000);
    seen.unsubscribe();
  });

  it('runs a job on a scheduler that never waits', async () => {
    const source = replayable({
      uid: 'pages',
      async *open() {
        for (let page = 0; page < 3; page++)
          yield Array.from({ length: 3_000 }, (_, n) => ({ value: 3_000 * page + n, position: n }));
      },
    });
    const job = source.pipe(
      ...eventTimers(0),
      mapAsync(async (n) => n, { uid: 'call' }),
      inJob({ scheduler: queueScheduler }),
    );
    expect(await collect(job)).to.eql(Array.from({ length: 9_000 }, (_, n) => n));
  });

  it("keeps each pipeline's asynchronous context", async () => {
    const context = new AsyncLocalStorage<string>();
    const seenBy = (name: string) =>
      context.run(name, () =>
        collect(
          numbers(1_200).pipe(
            slow,
            map(() => context.getStore()),
          ),
        ),
      );
    const seen = await Promise.all([seenBy('a'), seenBy('b')]);
    expect(seen.map((names) => [...new Set(names)])).to.eql([['a'], ['b']]);
  });

  describe('lets no source outrun', () => {
    /** Pages of ten, far enough apart for a step that never waits to keep up. */
    async function* pages() {
      for (let n = 0; n < 20_000; n += 10) {
        for (let tick = 0; tick < 100; tick++) await Promise.resolve();
        yield range(stopwatch.spend(0.1, n), 10);
      }
    }
    const promised = () => from(pages()).pipe(mergeAll());
    const limits = { uid: 'step', maxBuffered: 5_000 };

    it('mapAsync, although the source runs on promises alone', async () => {
      expect(await collect(promised().pipe(mapAsync(async (n) => n, limits)))).to.have.length(20_000);
    });

    it('a sink, likewise', async () => {
      const sink = stateful.transactionalSink({ ...limits, begin() {}, async write() {}, commit() {} });
      expect(await collect(promised().pipe(sink))).to.have.length(20_000);
    });

    it('a loop, likewise', async () => {
      let last = -1;
      for await (const n of stateful.eachValue(promised(), { maxBuffered: 5_000 })) last = n;
      expect(last).to.equal(19_999);
    });

    it('the records that queued behind a firing', async () => {
      const source = new Subject<number>();
      let [sent, processed, mostWaiting] = [0, 0, 0];
      const seen = watch(
        source.pipe(
          assignTimestamps((n) => (n < 0 ? 5 : 0)),
          tap((n) => n < 0 && stopwatch.spend(1, processed++)),
          keyBy((n) => n),
          timersAt('registerEventTime', 0),
          checkpointable({ storage: memoryStorage() }),
        ),
      );
      for (let n = 0; n < 5_000; n++) source.next(n);
      while (sent < 2_000) {
        for (const last = sent + 50; sent < last; sent++) source.next(-1);
        mostWaiting = Math.max(mostWaiting, sent - processed);
        await turn();
      }
      expect([processed, mostWaiting <= 200]).to.eql([2_000, true]);
      seen.unsubscribe();
    });

    it('processing-time timers: a replayable source waits', async () => {
      let [made, fired, mostPending] = [0, 0, 0];
      const keys = numbers(2_000).pipe(
        map((n) => stopwatch.spend(0.01, [4 * n, 4 * n + 1, 4 * n + 2, 4 * n + 3])),
        mergeAll(),
      );
      const madeWhileOverdue = tap(() => fired > 20 && (mostPending = Math.max(mostPending, ++made)));
      const job = merge(keys.pipe(madeWhileOverdue), NEVER).pipe(
        keyBy((n) => n),
        timersAt('registerProcessingTime', 1),
        tap(() => fired++),
        take(1_000),
      );
      await stopwatch.until(lastValueFrom(job));
      expect(mostPending).to.equal(0);
    });

    it('processing-time timers: each pushed record fires two', async () => {
      const keys = new Subject<number>();
      const seen = watch(
        keys.pipe(
          keyBy((n) => n),
          timersAt('registerProcessingTime', 1),
        ),
      );
      let sent = 0;
      while (seen.values.length === 0) {
        if (sent === 0) while (sent < 2_000) keys.next(sent++);
        await turn();
      }
      while (sent < 5_000) keys.next(sent++);
      expect(seen.values).to.have.length(5_000);
      seen.unsubscribe();
    });

    for (const time of ['event', 'processing'] as const) {
      it(`a sweep in ${time} time, although it never lets the event loop turn`, () => {
        const [inspector, keys] = [stateful.jobInspector(), new Subject<number>()];
        const clock = sinon.useFakeTimers({ toFake: ['Date'] });
        const seen = watch(
          keys.pipe(
            assignTimestamps((n) => n),
            keyBy((n) => n),
            stateful.keyedScan(() => 0, 0, { uid: 'ids', ttl: { duration: 20_000, time } }),
            checkpointable({ storage: memoryStorage(), inspector }),
          ),
        );
        for (let n = 0; n < 200_000; n++) {
          clock.setSystemTime(n);
          keys.next(n);
        }
        // One and a half lifetimes, and an eighth of that again while the sweep goes round.
        expect(inspector.report().operators[1].keys).to.be.within(20_000, 35_000);
        seen.unsubscribe();
      });
    }
  });

  it('finishes a finite job and its checkpoints under fake timers that nobody advances', async () => {
    sinon.restore();
    sinon.useFakeTimers();
    const onCheckpoint = sinon.spy();
    const job = defer(() => numbers(10_000)).pipe(
      ...eventTimers(0),
      checkpointable({ storage: memoryStorage(), onCheckpoint }),
    );
    const counts = numbers(10_000).pipe(
      keyBy((n) => n),
      stateful.keyedScan(() => 1, 0, { uid: 'n' }),
      checkpointable({ storage: memoryStorage(), onCheckpoint }),
    );
    expect([(await collect(job)).length, (await collect(counts)).length, onCheckpoint.callCount]).to.eql([
      10_000, 10_000, 2,
    ]);
  });
});

import { expect } from 'chai';
import { merge, Subject, take, tap, type Observable } from 'rxjs';
import sinon from 'sinon';
import * as stateful from '../../operators/index.js';
import { assignTimestamps, checkpointable, memoryStorage, replayable } from '../../operators/index.js';
import { collect, failure, turn, watch } from '../support/collect.js';
import { Stopwatch } from '../support/stopwatch.js';

type Reading = { source: string; at: number };

/** A reading every `step` until `end`: all at hand, or fetched in pages that each take a few turns. */
function readings(source: string, step: number, end: number, page?: number): Observable<Reading> {
  const all = Array.from({ length: end / step }, (_, n) => ({ value: { source, at: n * step }, position: n }));
  async function* pages() {
    for (let n = 0; n < all.length; n += page!)
      yield turn()
        .then(turn)
        .then(() => all.slice(n, n + page!));
  }
  return replayable({ uid: source, open: () => (page ? pages() : all) });
}

const stamped = (options = {}) => assignTimestamps<Reading>(({ at }) => at, options);
const job = <T>(options = {}) => checkpointable<T>({ storage: memoryStorage(), ...options });

/** The furthest that any reading was ahead of one which came after it. */
function driftOf(all: Reading[]): number {
  let [latest, drift] = [-Infinity, 0];
  for (const { at } of all) drift = Math.max(drift, (latest = Math.max(latest, at)) - at);
  return drift;
}

describe('replayable sources in event time', () => {
  afterEach(() => sinon.restore());

  it('are read furthest behind first, after the first 1,024 records of each', async () => {
    const all = await collect(
      merge(readings('dense', 1, 100_000).pipe(stamped()), readings('sparse', 20, 100_000).pipe(stamped())).pipe(job()),
    );
    expect(all).to.have.length(105_000);
    expect(driftOf(all.slice(2_048))).to.be.at.most(20);
  });

  it('wait for one that is fetching its next page in a backfill', async () => {
    new Stopwatch();
    const [dense, sparse] = [readings('dense', 10, 100_000, 500), readings('sparse', 200, 100_000, 500)];
    expect(driftOf(await collect(merge(dense.pipe(stamped()), sparse.pipe(stamped())).pipe(job())))).to.be.at.most(200);
  });

  it('are aligned when they share one assignTimestamps', async () => {
    new Stopwatch();
    const merged = merge(readings('dense', 10, 100_000, 500), readings('sparse', 200, 100_000, 500));
    expect(
      driftOf(await collect(merged.pipe(stamped({ partitionBy: ({ source }: Reading) => source }), job()))),
    ).to.be.at.most(200);
  });

  it('do not shut out a source without event time, nor one that is ahead of a source whose time stands still', async () => {
    const endless = (uid: string, at: () => number) =>
      replayable({
        uid,
        *open() {
          for (;;) yield { value: { source: uid, at: at() }, position: 0 };
        },
      });
    const counts = { still: 0, ahead: 0, untimed: 0 };
    let sinceStart = 0;
    const sources = [
      endless('still', () => 5).pipe(stamped()),
      endless('ahead', () => ++sinceStart).pipe(stamped()),
      endless('untimed', () => 0),
    ];
    await collect(
      merge(...sources).pipe(
        tap(({ source }) => counts[source]++),
        take(300_000),
        job({ onWarning() {} }),
      ),
    );
    expect(Math.min(...Object.values(counts))).to.be.above(30_000);
  });

  describe('beside one that has no records', () => {
    function beside(jobOptions = {}, options = {}) {
      const arrivals = new Subject<number>();
      const quiet = replayable({
        uid: 'quiet',
        async *open() {
          for await (const at of stateful.eachValue(arrivals.pipe(stateful.sideInput())))
            yield { value: { source: 'quiet', at }, position: at };
        },
      });
      const busy = readings('busy', 10, 100_000).pipe(stamped(options));
      const seen = watch(merge(quiet.pipe(stamped(options)), busy).pipe(job(jobOptions)));
      return { arrivals, seen, reached: () => seen.values.findLast(({ source }) => source === 'busy')?.at };
    }

    it('go on without it', async () => {
      const { seen, reached } = beside();
      while (reached() !== 99_990) await turn();
      seen.unsubscribe();
    });

    it('wait for it past maxDrift, until it moves or is idle, and do not fall idle themselves meanwhile', async () => {
      const clock = sinon.useFakeTimers();
      const inspector = stateful.jobInspector();
      const { arrivals, seen, reached } = beside({ maxDrift: 500, inspector }, { idleTimeout: 1_000 });
      for (const at of [2_000, 3_000, 4_000]) {
        await clock.tickAsync(400);
        arrivals.next(at);
        await clock.tickAsync(400);
        // Only by reading it can we know that a record is past the limit.
        expect(reached()).to.equal(at + 510);
      }
      expect(inspector.report().operators.at(-1)!.watermark).to.equal(3_999);
      await clock.tickAsync(700);
      expect(reached()).to.equal(99_990);
      seen.unsubscribe();
    });
  });

  it('never wait for data while they bring its rules', async () => {
    const rules = readings('rules', 1_000, 3_000_000).pipe(stamped());
    const data = readings('data', 1, 3_000).pipe(
      stamped(),
      stateful.broadcastProcess(rules, {
        uid: 'gate',
        waitFor: 'complete',
        broadcastState: {},
        processBroadcastElement() {},
        processElement: (reading, _ctx, out: stateful.Collector<Reading>) => out.collect(reading),
      }),
    );
    expect(await collect(data.pipe(job({ maxDrift: 0 })))).to.have.length(3_000);
  });

  it('refuse a maxDrift that is no duration', async () => {
    await failure(readings('one', 1, 1).pipe(job({ maxDrift: -1 })), 'BAD_OPTION', 'maxDrift');
  });
});

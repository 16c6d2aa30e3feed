import { expect } from 'chai';
import { delay, filter, lastValueFrom, map, merge, of, startWith, Subject, timer, type OperatorFunction } from 'rxjs';
import sinon from 'sinon';
import {
  assignTimestamps,
  checkpointable,
  fork,
  keyBy,
  keyedCoProcess,
  mapAsync,
  memoryStorage,
  replayable,
  replayableFrom,
  transactionalSink,
  type Collector,
} from '../../operators/index.js';
import { expectError, watch } from '../support/collect.js';
import { count, showTime } from '../support/probes.js';

describe('back-pressure', () => {
  afterEach(() => sinon.restore());

  const slowSteps: Record<string, (finished: () => void) => OperatorFunction<string, unknown>> = {
    mapAsync: (finished) => mapAsync(() => Promise.resolve().then(finished), { uid: 'slow' }),
    'a sink': (finished) =>
      transactionalSink({ uid: 'slow', begin: () => 0, write: () => Promise.resolve().then(finished), commit() {} }),
    'the slower branch of a fork': (finished) => (source) => {
      const forked = source.pipe(fork());
      return merge(forked, forked.pipe(slowSteps.mapAsync(finished)));
    },
  };

  for (const [name, slowStep] of Object.entries(slowSteps)) {
    it(`from ${name} keeps a source within 100 records of what has finished`, async () => {
      let [read, finished, lead] = [0, 0, 0];
      const source = replayable({
        uid: 'source',
        *open() {
          while (read < 20_000) {
            lead = Math.max(lead, ++read - finished);
            yield { value: read % 7, position: read };
          }
        },
      });
      const job = checkpointable({ storage: memoryStorage() });
      await lastValueFrom(
        source.pipe(
          map(String),
          count(),
          slowStep(() => finished++),
          job,
        ),
      );
      expect([finished, lead]).to.deep.equal([20_000, 100]);
    });
  }

  const numbers = (name: string, length = 50) => replayableFrom(Array.from({ length }, () => name));
  const slowly = mapAsync((value: string) => of(value).pipe(delay(10)), { capacity: 1, maxBuffered: 0 });

  it('reaches a source that is subscribed to when the slow step is already full', async () => {
    const clock = sinon.useFakeTimers();
    const seen = watch(numbers('a').pipe(startWith('first'), slowly));
    await clock.tickAsync(1_000);
    expect([seen.error, seen.values.length]).to.deep.equal([undefined, 51]);
  });

  it('lets the sources that it pauses take turns, merged or at two inputs', async () => {
    const clock = sinon.useFakeTimers();
    const pass = (value: string, _ctx: unknown, out: Collector<string>) => out.collect(value);
    const both = keyedCoProcess(numbers('d').pipe(keyBy(String)), { processElement1: pass, processElement2: pass });
    const seen = watch(merge(numbers('a'), numbers('b'), numbers('c')).pipe(keyBy(String), both, slowly));
    await clock.tickAsync(200);
    expect(seen.values.slice(0, 12).join('')).to.equal('adbdcdadbdcd');
  });

  it('is not taken for idleness', async () => {
    const clock = sinon.useFakeTimers();
    const seen = watch(
      replayableFrom(['b1000', 'a12000', 'b2000']).pipe(
        assignTimestamps((value) => Number(value.slice(1)), { partitionBy: (value) => value[0], idleTimeout: 5_000 }),
        mapAsync((value) => of(value).pipe(delay(10_000)), { capacity: 1 }),
        showTime(),
      ),
    );
    await clock.tickAsync(40_000);
    expect(seen.values).to.deep.equal(['b1000@1000/-', 'a12000@12000/999', 'b2000@2000/999']);
  });

  it('ends when the slow branch is unsubscribed', async () => {
    const clock = sinon.useFakeTimers();
    const forked = replayableFrom(Array.from({ length: 2_000 }, (_, n) => n)).pipe(fork());
    const fast = watch(forked.pipe(filter((n) => n === 1_999)));
    const slow = watch(forked.pipe(mapAsync(() => timer(1e9))));
    await clock.tickAsync(100);
    expect(fast.values).to.deep.equal([]);
    slow.unsubscribe();
    await clock.tickAsync(100);
    expect(fast).to.deep.include({ values: [1_999], completed: true });
  });

  it('is an error for a push source that overruns a slow sink', () => {
    const source = new Subject<number>();
    const write = () => new Promise(() => undefined);
    const sink = transactionalSink<number, number>({ begin: () => 0, write, commit() {}, capacity: 2, maxBuffered: 2 });
    const seen = watch(source.pipe(sink));
    for (let n = 0; n < 5; n++) source.next(n);
    expectError(seen.error, 'BUFFER_OVERFLOW', 'the sink', 'maxBuffered', 'one watermark');
  });
});

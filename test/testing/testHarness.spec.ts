import { expect } from 'chai';
import { map, NEVER, pipe, timer } from 'rxjs';
import {
  aggregatingState,
  assignTimestamps,
  connectBroadcast,
  keyBy,
  keyedCoProcess,
  keyedProcess,
  keyedScan,
  listState,
  mapAsync,
  mapState,
  valueState,
  withState,
} from '../../operators/index.js';
import { testHarness } from '../../tools/testing/index.js';
import { failure, turn } from '../support/collect.js';

const byItself = keyBy((value) => value);
const count = (options = {}) =>
  pipe(
    byItself,
    keyedScan((n) => n + 1, 0, { uid: 'count', ...options }),
    map(({ value }) => value),
  );
const timers = pipe(
  byItself,
  keyedProcess({
    uid: 'timers',
    processElement(_value, { timers, timestamp, now }) {
      if (timestamp !== undefined) timers.registerEventTime(timestamp + 10);
      timers.registerProcessingTime(now + 100);
    },
    onTimer: (_time, { key, timeDomain, now }, out) => out.collect(`${key} ${timeDomain} at ${now}`),
  }),
);

describe('testHarness', () => {
  it('gives each result once', () => {
    const harness = testHarness(count());
    harness.send('a');
    harness.send('a', 7);
    expect(harness.takeTimed()).to.deep.equal([
      { value: 1, timestamp: undefined },
      { value: 2, timestamp: 7 },
    ]);
    expect(harness.take()).to.deep.equal([]);
  });

  it('moves the two clocks apart, and lists the timers', () => {
    const harness = testHarness(timers, { now: 1_000 });
    harness.send('b', 5);
    harness.send('a', 5);
    expect(harness.timers('timers')).to.deep.equal([
      { key: 'a', time: 15, domain: 'event' },
      { key: 'b', time: 15, domain: 'event' },
      { key: 'a', time: 1_100, domain: 'processing' },
      { key: 'b', time: 1_100, domain: 'processing' },
    ]);
    harness.advanceWatermark(14);
    harness.advanceClock(99);
    expect(harness.take()).to.deep.equal([]);
    harness.advanceWatermark(15);
    expect(harness.take()).to.deep.equal(['a event at 1099', 'b event at 1099']);
    expect(harness.watermark).to.equal(15);
    harness.advanceClock(5_000);
    expect(harness.take()).to.deep.equal(['a processing at 1100', 'b processing at 1100']);
    expect(harness.keys('timers')).to.deep.equal([]);
  });

  it('drains at completion, with the time that the pipeline assigns', () => {
    const harness = testHarness(
      pipe(
        assignTimestamps(() => 5),
        timers,
      ),
    );
    harness.send('a');
    harness.complete();
    expect(harness.take()).to.deep.equal(['a event at 0']);
    expect(() => harness.send('a')).to.throw('the job has ended');
  });

  it('can suspend at completion, and collects warnings', () => {
    const harness = testHarness(
      pipe(
        assignTimestamps(() => 1_700_000_000),
        timers,
      ),
      { onComplete: 'suspend' },
    );
    harness.send('a');
    harness.complete();
    harness.restore();
    expect(harness.take()).to.deep.equal([]);
    expect(harness.timers('timers')).to.have.length(2);
    expect(harness.warnings.map(({ code }) => code)).to.deep.equal(['TIMESTAMP_IN_SECONDS']);
  });

  it('reads every kind of state', () => {
    const mean = {
      createAccumulator: () => [0, 0],
      add: ([sum, n], value) => [sum + value, n + 1],
      getResult: ([sum, n]) => sum / n,
    };
    const state = {
      last: valueState(),
      all: listState(),
      odd: mapState(),
      mean: aggregatingState(mean),
      unused: listState(),
    };
    const keep = (n, { last, all, odd, mean }) => (last.update(n), all.add(n), odd.put([n % 2], n), mean.add(n));
    const harness = testHarness(
      pipe(
        keyBy(() => ({ id: 1 })),
        withState(state, keep, { uid: 'kinds' }),
      ),
    );
    const all = Array.from({ length: 300 }, (_, n) => n);
    for (const n of all) harness.send(n);
    expect(harness.state('kinds', { id: 1 })).to.deep.equal({
      last: 299,
      all,
      odd: new Map([
        [[0], 298],
        [[1], 299],
      ]),
      mean: [(299 * 300) / 2, 300],
    });
    expect(harness.state('kinds', 'nobody')).to.deep.equal({});
    expect(harness.keys('kinds')).to.deep.equal([{ id: 1 }]);
  });

  it('leaves out expired state, and refreshes no TTL by looking', () => {
    const ttl = { duration: 10, refreshOn: 'read-and-write' };
    const state = { last: valueState({ ttl }), all: listState({ ttl }), each: mapState({ ttl }) };
    const keep = (n, { last, all, each }) => (last.update(n), all.add(n), each.put(n, n));
    const harness = testHarness(
      pipe(
        keyBy(() => 'a'),
        withState(state, keep, { uid: 'ttl' }),
      ),
    );
    harness.send(1);
    harness.advanceClock(2);
    harness.send(2);
    harness.advanceClock(8);
    expect(harness.state('ttl', 'a')).to.deep.equal({ last: 2, all: [2], each: new Map([[2, 2]]) });
    harness.advanceClock(2);
    expect(harness.state('ttl', 'a')).to.deep.equal({});
    expect(harness.keys('ttl')).to.deep.equal(['a']);
    harness.advanceClock(10);
    expect(harness.keys('ttl')).to.deep.equal([]);
  });

  it('has an input for each parameter, and reads broadcast state', () => {
    const harness = testHarness((data$, rules$) =>
      data$.pipe(
        byItself,
        connectBroadcast(rules$, {
          uid: 'limit',
          broadcastState: { rules: mapState() },
          processBroadcastElement: (limit, { broadcast }) => broadcast.rules.put('limit', limit),
          processElement: (n, { broadcast }, out) => n > broadcast.rules.get('limit') && out.collect(n),
        }),
      ),
    );
    harness.inputs[1].send(100);
    for (const n of [50, 150]) harness.send(n);
    expect(harness.take()).to.deep.equal([150]);
    expect(harness.state('limit')).to.deep.equal({ rules: new Map([['limit', 100]]) });
  });

  it('takes each input back to the watermark that it had at the checkpoint', () => {
    const ignore = () => undefined;
    const harness = testHarness((a$, b$) =>
      a$.pipe(keyedCoProcess(b$, { uid: 'both', processElement1: ignore, processElement2: ignore })),
    );
    const [a, b] = harness.inputs;
    a.advanceWatermark(10);
    b.advanceWatermark(20);
    harness.checkpoint();
    b.advanceWatermark(50);
    harness.restore();
    expect(harness.watermark).to.equal(10);
    a.advanceWatermark(30);
    expect(harness.watermark).to.equal(20);
  });

  it('restores the last checkpoint, also into new code', () => {
    const harness = testHarness(count());
    harness.send('a');
    harness.checkpoint();
    harness.send('a');
    harness.restore();
    expect(harness.state('count', 'a')).to.deep.equal({ accumulated: 1 });
    expect(() => harness.restore(count({ version: 2 }))).to.throw('Give it a migrate function');
    harness.restore(count({ version: 2, migrate: (old) => old * 100 }));
    harness.send('a');
    expect(harness.take()).to.deep.equal([1, 2, 101]);
  });

  it('lets time pass while the job is down, with more state than one slice holds', () => {
    const harness = testHarness(timers);
    for (let key = 0; key < 3_000; key++) harness.send(key);
    harness.checkpoint();
    harness.crash();
    harness.advanceClock(500);
    expect(harness.take()).to.deep.equal([]);
    harness.restore();
    expect(harness.take()).to.have.length(3_000).and.include('2999 processing at 500');
  });

  it('waits for asynchronous steps, which see the virtual clock too', async () => {
    const harness = testHarness(
      pipe(
        mapAsync((value) => turn().then(() => value), { uid: 'later' }),
        timers,
      ),
    );
    harness.send('a');
    expect(harness.keys('timers')).to.deep.equal([]);
    await harness.settle();
    expect(harness.timers('timers')).to.deep.equal([{ key: 'a', time: 100, domain: 'processing' }]);
  });

  it('lends its clock to stock operators', () => {
    const harness = testHarness(mapAsync(() => timer(10, harness.scheduler), { uid: 'slow', timeout: 11 }));
    harness.send('a');
    harness.advanceClock(10);
    expect(harness.take()).to.deep.equal([0]);
  });

  it("throws the pipeline's error from the step that caused it", async () => {
    expect(() => testHarness(count({ uid: undefined }))).to.throw('has no uid');
    expect(() => testHarness(count()).send(null)).to.throw('got the key null');

    const stuck = testHarness(
      mapAsync(() => NEVER, { uid: 'stuck', timeout: 10 }),
      { timeout: 5 },
    );
    stuck.send('a');
    await failure(stuck.settle(), 'TEST_TIMEOUT');
    expect(() => stuck.advanceClock(10)).to.throw('took over 10 ms');

    const failing = testHarness(mapAsync(() => Promise.reject(new Error('no route')), { uid: 'failing' }));
    failing.send('a');
    await failure(failing.settle(), 'CALLBACK_FAILED', 'no route');
  });

  it('refuses bad arguments', () => {
    const harness = testHarness(count());
    expect(() => harness.state('cuont', 'a')).to.throw('expected one of ["count"]');
    expect(() => harness.state('count')).to.throw('Give a key');
    expect(() => harness.send('a', NaN)).to.throw('the timestamp is NaN');
    expect(() => harness.advanceWatermark(undefined)).to.throw('the watermark is undefined');
    expect(() => harness.advanceClock(-1)).to.throw('zero or more');
    expect(() => testHarness(count(), { clock: 1 })).to.throw('"clock" is not an option');
  });
});

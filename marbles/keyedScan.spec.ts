import { expect } from 'chai';
import { map, of, pipe } from 'rxjs';
import { keyBy, keyedScan } from '../operators/index.js';
import { checklist } from '../test/support/checklist.js';
import { collect, failure } from '../test/support/collect.js';
import { checkMarbles, checkRecovery, testHarness } from '../tools/testing/index.js';

const sum = (options = {}) => keyedScan((total, n) => total + n, 0, { uid: 'sum', ...options });
const record = (key, value) => ({ key, value });
const values = map(({ value }) => value);

describe('keyedScan', () => {
  checklist({
    pipeline: (source, callback) =>
      source.pipe(
        keyBy((n) => n % 2),
        keyedScan((total, n) => (callback(), total + n), 10, { uid: 'sum' }),
      ),
    expected: [record(1, 11), record(0, 12), record(1, 14)],
  });

  it('folds each key apart', () =>
    checkMarbles(
      sum(),
      `
      in   --a:1---b:5---a:2---a:4---|
      out  --a:1---b:5---a:3---a:7---|
    `,
    ));

  it('keeps timestamps, late or not', () =>
    checkMarbles(
      sum(),
      `
      in   -a:1@20-~30-a:2@10-|
      out  -a:1@20-~30-a:3@10-|
    `,
    ));

  it('starts from the seed once a key has been silent for its TTL, also over a crash', () =>
    checkMarbles(
      sum({ ttl: 10 }),
      `
      in   -a:1------a:1-------a:1-|
      job  -------------B--X--------
      out  -a:1------a:2-------a:1-|
    `,
    ));

  it('can expire in event time', () =>
    checkMarbles(
      sum({ ttl: { duration: 10, time: 'event' } }),
      `
      in   -a:1@0-~9-a:1@10-~20-a:1@21-|
      out  -a:1------a:2--------a:1----|
    `,
    ));

  it('frees keys that never return', () => {
    const harness = testHarness(sum({ ttl: 10 }));
    harness.send(record('a', 1));
    harness.advanceClock(15);
    expect(harness.keys('sum')).to.deep.equal([]);
  });

  describe('with groups that end', () => {
    const moves = keyedScan((count, event) => count + Number(event === 'move'), 0, {
      uid: 'moves',
      until: (_count, event) => event === 'end',
    });

    it('emits the last result, and lets the key start again', () =>
      checkMarbles(
        moves,
        `
        in   -a:move-a:end-a:move-a:move-|
        out  -a:1----a:1---a:1----a:2----|
      `,
      ));

    it('holds none of 100,000 keys that have ended', () => {
      const harness = testHarness(moves);
      for (let game = 0; game < 100_000; game++) harness.send(record(game, 'move'));
      for (let game = 1; game < 100_000; game++) harness.send(record(game, 'end'));
      expect(harness.keys('moves')).to.deep.equal([0]);
      harness.send(record(0, 'end'));
      expect(harness.keys('moves')).to.deep.equal([]);
    });

    it('gives until the new result and the key', () =>
      checkMarbles(
        sum({ until: (total, _n, key) => key === 'a' && total >= 3 }),
        `
        in   -a:1-a:2-a:1-b:3-b:1-|
        out  -a:1-a:3-a:1-b:3-b:4-|
      `,
      ));
  });

  it('gives each key its own seed', async () => {
    const add = (seen, value, key) => (seen.all.add(key + value), seen);
    const seed = { all: new Set() };
    for (const given of [seed, () => ({ all: new Set() })]) {
      const results = await collect(of(record('a', 1), record('b', 2)).pipe(keyedScan(add, given), values));
      expect(results).to.deep.equal([{ all: new Set(['a1']) }, { all: new Set(['b2']) }]);
    }
    expect(seed.all.size).to.equal(0);
  });

  it('copies getters, hidden properties and added properties with the seed', async () => {
    const tag = Symbol('tag');
    const empty = [];
    const seed = {
      n: 0,
      get twice() {
        return 2 * this.n;
      },
      [tag]: { n: 0 },
      rows: Object.assign([], { title: 'rows' }),
      odd: empty,
      even: empty,
    };
    Object.defineProperty(seed, 'step', { value: 5 });
    const add = (sum, n) => ((sum.n += n * sum.step), sum[tag].n++, sum.odd.push(n), sum);
    const results = await collect(of(record('a', 1), record('b', 3)).pipe(keyedScan(add, Object.freeze(seed)), values));
    expect(results.map((sum) => [sum.twice, sum[tag].n, sum.rows.title, sum.odd, sum.even])).to.deep.equal([
      [10, 1, 'rows', [1], []],
      [30, 1, 'rows', [3], []],
    ]);
  });

  it('names the part of a seed that it cannot copy', () =>
    failure(
      of(record('a', 1)).pipe(keyedScan((sum) => sum, { pages: [new URL('http://a')] })),
      'BAD_OPTION',
      'URL at value.pages[0]',
    ));

  it('keeps null, and takes undefined as a seed', async () => {
    const seen = [];
    await collect(of(record('a', 1), record('a', 2)).pipe(keyedScan((before) => (seen.push(before), null), undefined)));
    expect(seen).to.deep.equal([undefined, null]);
  });

  it("stores the user's class through a codec", async () => {
    class Total {
      constructor(readonly amount = 0) {}
      plus = (n) => new Total(this.amount + n);
    }
    const codec = { encode: (total) => total.amount, decode: (amount) => new Total(amount) };
    const totals = keyedScan(
      (total, n) => total.plus(n),
      () => new Total(),
      { uid: 'totals', codec },
    );
    const pipeline = pipe(
      keyBy(() => 'all'),
      totals,
      map(({ value }) => value.amount),
    );
    expect(await checkRecovery(pipeline, [1, 2, 3])).to.deep.equal([1, 3, 6]);
    await failure(of().pipe(keyedScan((total) => total, new Total())), 'BAD_OPTION', 'keyedScan', 'Pass a function');
  });

  it('migrates', () => {
    const harness = testHarness(sum());
    harness.send(record('a', 3));
    harness.checkpoint();
    harness.restore(sum({ version: 2, migrate: (euros) => euros * 100 }));
    harness.send(record('a', 1));
    expect(harness.take().at(-1)).to.deep.equal(record('a', 301));
  });

  it('names itself and the fault', async () => {
    const one = of(record('a', 1));
    const boom = () => JSON.parse('{');
    await failure(one.pipe(keyedScan(boom, 0)), 'CALLBACK_FAILED', 'keyedScan: the accumulator for key "a" threw');
    await failure(one.pipe(sum({ until: boom })), 'CALLBACK_FAILED', 'keyedScan "sum": until for key "a" threw');
    await failure(one.pipe(keyedScan(() => undefined, 0)), 'BAD_VALUE', 'keyedScan', 'returned undefined');
    await failure(one.pipe(keyedScan(async () => 1, 0)), 'ASYNC_CALLBACK', 'keyedScan');
    await failure(one.pipe(sum({ until: async () => true })), 'ASYNC_CALLBACK', 'until');
    await failure(one.pipe(sum({ ttl: 0 })), 'BAD_OPTION', 'keyedScan "sum": ttl');
    await failure(one.pipe(keyedScan(0, 0)), 'BAD_OPTION', 'a function');
    await failure(of(1).pipe(sum()), 'NOT_KEYED', 'keyedScan', 'keyBy');
  });
});

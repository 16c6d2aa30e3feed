import { deepStrictEqual } from 'node:assert';
import { expect } from 'chai';
import fc from 'fast-check';
import { from } from 'rxjs';
import {
  assignTimestamps,
  continuousEventTimeTrigger,
  countEvictor,
  countTrigger,
  countWindows,
  keyBy,
  keyedWindow,
  sessionWindows,
  slidingWindows,
  tumblingWindows,
} from '../../operators/index.js';
import { collect } from '../support/collect.js';

// Each record has its own power of two, so a total says exactly which records a window has counted, and how often.

const WINDOWS = {
  sliding: [slidingWindows(30, 10), {}],
  'sliding, with lateness': [slidingWindows(30, 10), { allowedLateness: 40 }],
  'sliding, with a trigger': [slidingWindows(20, 10), { trigger: countTrigger(1) }],
  'sliding, purged': [slidingWindows(20, 10), { trigger: countTrigger(2), purge: true }],
  'tumbling, with lateness': [tumblingWindows(20), { allowedLateness: 40 }],
  'tumbling, with a trigger': [tumblingWindows(50), { trigger: continuousEventTimeTrigger(5) }],
  'tumbling, with an evictor': [tumblingWindows(50), { trigger: countTrigger(1), evictor: countEvictor(3) }],
  'sessions, with lateness': [sessionWindows(8), { allowedLateness: 60 }],
  'sessions, with a trigger': [sessionWindows(8), { trigger: countTrigger(1), allowedLateness: 60 }],
  'sliding by count': [countWindows(3, 1), {}],
} as const;

class Total {
  constructor(public units: number) {}
}

const sum = (numbers: Iterable<number>) => [...numbers].reduce((a, b) => a + b, 0);

/** Ways to hold a number: to make one, to read it, and to add one into another in place. */
const FORMS = {
  object: [(units) => ({ units }), (a) => a.units, (a, b) => ((a.units += b.units), a)],
  instance: [(units) => new Total(units), (a) => a.units, (a, b) => ((a.units += b.units), a)],
  'nested array': [(n) => ({ all: [n] }), (a) => sum(a.all), (a, b) => (a.all.push(...b.all), { all: a.all })],
  set: [(n) => new Set([n]), sum, (a, b) => (b.forEach((n) => a.add(n)), a)],
  map: [(n) => new Map([['n', { n }]]), (a) => a.get('n').n, (a, b) => ((a.get('n').n += b.get('n').n), a)],
  date: [(n) => new Date(n), Number, (a, b) => (a.setTime(+a + +b), a)],
  bytes: [(n) => Float64Array.of(n), (a) => a[0], (a, b) => ((a[0] += b[0]), a)],
  getter: [
    (n) => Object.defineProperty({ n }, 'view', { get: viewOf, enumerable: true }),
    (a) => a.view.n,
    (a, b) => ((a.n += b.n), a),
  ],
  'only when large': [(n) => ({ n }), (a) => a.n, (a, b) => (a.n < 20 ? { n: a.n + b.n } : ((a.n += b.n), a))],
} as const;

function viewOf() {
  return { n: this.n };
}

function functionsOf(make, into) {
  const intoSecond = (a, b) => into(b, a);
  const aggregate = (createAccumulator, fold, merges) => ({
    aggregate: { createAccumulator, add: fold, getResult: (total) => total, ...(merges && { merge: fold }) },
  });
  const keepFirst = (a, b) => (a && b ? into(a, b) : (a ?? b));
  return {
    'reduce into the first': { reduce: into },
    'reduce into the second': { reduce: intoSecond },
    'add and merge into the first': aggregate(() => make(0), into, true),
    'add and merge into the second': aggregate(() => make(0), intoSecond, true),
    'add into the second': aggregate(() => make(0), intoSecond, false),
    'add into the first record': aggregate(() => null, keepFirst, false),
    'add and merge into the first record': aggregate(() => null, keepFirst, true),
  };
}

function run(records, times, assigner, options) {
  let next = 0;
  const warnings: string[] = [];
  const results = from(records).pipe(
    assignTimestamps(() => times[next++]),
    keyBy(() => 'a'),
    keyedWindow(assigner, { ...options, onWarning: ({ code }) => code !== 'LATE_DATA' && warnings.push(code) }),
  );
  return collect(results).then((windows) => ({ values: windows.map(({ value }) => value), warnings }));
}

describe('a window function that works in place', () => {
  for (const [name, [assigner, options]] of Object.entries(WINDOWS)) {
    it(`gives the totals of the window's records, and leaves them so: ${name}`, () =>
      fc.assert(
        fc.asyncProperty(fc.array(fc.nat(70), { minLength: 4, maxLength: 14 }), async (times) => {
          const units = times.map((_, index) => 2 ** index);
          const expected = await run(units, times, assigner, { ...options, process: sum });
          for (const [form, [make, read, into]] of Object.entries(FORMS)) {
            for (const [how, fold] of Object.entries(functionsOf(make, into))) {
              if (name.startsWith('sessions') && fold.aggregate && !fold.aggregate.merge) continue;
              const { values, warnings } = await run(units.map(make), times, assigner, { ...options, ...fold });
              deepStrictEqual([form, how, values.map(read), warnings], [form, how, expected.values, []]);
            }
          }
        }),
        { numRuns: 12 },
      ));
  }

  it('gets the very records if it changes none', async () => {
    const [ann, bob] = [{ name: 'ann' }, { name: 'bob' }];
    const records = [ann, bob, ann].map((user, index) => ({ user, units: index % 2 }));
    const largest = await run(records, [1, 2, 3], slidingWindows(20, 10), {
      reduce: (a, b) => (b.units > a.units ? b : a),
    });
    expect(largest.values).to.have.ordered.members([records[1], records[1]]);

    const aggregate = {
      createAccumulator: () => new Set(),
      add: (all, { user }) => all.add(user),
      getResult: (all) => all,
    };
    const users = await run(records, [1, 2, 3], slidingWindows(20, 10), { aggregate, trigger: countTrigger(1) });
    expect(users.values.map(({ size }) => size)).to.deep.equal([1, 1, 2, 2, 2, 2]);
  });

  it('copies only what it has seen change, so that other objects can still be compared', async () => {
    const euro = { code: 'EUR' };
    const records = [1, 2, 4].map((cents) => ({ currency: euro, total: { cents } }));
    const reduce = (a, b) => (a.currency === b.currency && (a.total.cents += b.total.cents), a);
    const { values } = await run(records, [1, 2, 3], slidingWindows(20, 10), { reduce });
    expect(values.map(({ total, currency }) => [total.cents, currency === euro])).to.deep.equal([
      [7, true],
      [7, true],
    ]);
  });

  it('takes no cache that an instance fills for a change', async () => {
    class Tier {
      cached: string | undefined;
      constructor(readonly name: string) {}
      get label() {
        return (this.cached ??= this.name.toUpperCase());
      }
    }
    const vip = new Tier('vip');
    const add = (count, { tier }) => count + Number(tier.label === 'VIP' && tier === vip);
    const aggregate = { createAccumulator: () => 0, add, getResult: Number };
    const { values } = await run(
      [1, 2, 3].map(() => ({ tier: vip })),
      [1, 2, 3],
      slidingWindows(20, 10),
      { aggregate },
    );
    expect(values).to.deep.equal([3, 3]);
  });

  it('is noticed in records that refer to more than can be watched', async () => {
    const catalog = Array.from({ length: 600_000 }, () => 0);
    const records = [1, 2, 4].map((units) => ({ units, catalog }));
    const reduce = (a, b) => ((a.units += b.units), a);
    const { values } = await run(records, [1, 2, 3], slidingWindows(20, 10), { reduce });
    expect(values.map(({ units }) => units)).to.deep.equal([7, 7]);
  });

  it('draws a warning when it changes an object that cannot be copied', async () => {
    const records = [1, 2, 4].map((count) => ({ error: Object.assign(new Error(), { seen: { count } }) }));
    const reduce = (a, b) => ((a.error.seen.count += b.error.seen.count), a);
    expect((await run(records, [1, 2, 3], slidingWindows(20, 10), { reduce })).warnings).to.eql(['SHARED_INSTANCE']);
  });

  it('is still noticed after many calls that changed nothing', async () => {
    const records = Array.from({ length: 300_000 }, (_, index) => ({ n: index < 299_998 ? 0 : 1, a: 0, b: 0 }));
    const reduce = (a, b) => (b.n === 0 ? b : ((a.n += b.n), a));
    const { values } = await run(records, new Uint8Array(records.length), slidingWindows(20, 10), { reduce });
    expect(values.map(({ n }) => n)).to.deep.equal([2, 2]);
  });

  describe('on an instance with private fields', () => {
    class Purse {
      #cents: number;
      constructor(cents: number) {
        this.#cents = cents;
      }
      get cents() {
        return this.#cents;
      }
      take(other: Purse) {
        this.#cents += other.#cents;
        return this;
      }
    }
    const over = (options) =>
      run(
        [1, 2, 4].map((cents) => new Purse(cents)),
        [1, 2, 3],
        slidingWindows(20, 10),
        options,
      );
    const reduce = (a, b) => a.take(b);

    it('is given copies by the codec', async () => {
      const codec = { encode: ({ cents }) => cents, decode: (cents) => new Purse(cents) };
      const { values, warnings } = await over({ reduce, codec });
      expect([values.map(({ cents }) => cents), warnings]).to.deep.equal([[7, 7], []]);
    });

    it('draws a warning without one, unless it makes a new instance', async () => {
      expect((await over({ reduce })).warnings).to.deep.equal(['SHARED_INSTANCE']);
      expect((await over({ reduce: (a, b) => new Purse(a.cents + b.cents) })).warnings).to.deep.equal([]);
    });
  });
});

import { expect } from 'chai';
import { from, map } from 'rxjs';
import { assignTimestamps, keyBy, keyedWindow, slidingWindows, type Aggregate } from '../../operators/index.js';
import { collect } from '../support/collect.js';

const slide = <A>(
  size: number,
  step: number,
  times: number[],
  aggregate: Aggregate<number, A, unknown>,
  options = {},
) =>
  collect(
    from(times).pipe(
      assignTimestamps(Number),
      keyBy(() => 0),
      keyedWindow(slidingWindows(size, step), { aggregate, ...options }),
      map(({ start, value }) => `${start}: ${value}`),
    ),
  );

describe('sliding windows by slices', () => {
  it('add each of 10,000 records once for 24 hours that slide by the minute', async () => {
    const [day, minute] = [86_400_000, 60_000];
    const times = Array.from({ length: 10_000 }, (_, index) => index * 1_777);
    let adds = 0;
    const output = await slide(day, minute, times, {
      createAccumulator: () => 0,
      add: (sum, time) => (adds++, sum + time),
      merge: (a, b) => a + b,
      getResult: (sum) => sum,
    });
    const expected = [];
    for (let start = minute - day; start <= times.at(-1)!; start += minute) {
      let sum = 0;
      for (const time of times) if (time >= start && time < start + day) sum += time;
      expected.push(`${start}: ${sum}`);
    }
    expect(adds).to.equal(10_000);
    expect(output).to.deep.equal(expected);
  });

  describe('equal the plain method', () => {
    const times = [0, 1, 2, 3, 5, 8, 9, 13, 14, 15];
    async function expectPlainAnswer<A>(aggregate: Aggregate<number, A, unknown>, options = {}) {
      const plain = await slide(7, 2, times, { ...aggregate, merge: undefined });
      expect(await slide(7, 2, times, aggregate, options)).to.deep.equal(plain);
    }

    it('when merge changes its second argument', () =>
      expectPlainAnswer<number[]>({
        createAccumulator: () => [],
        add: (all, time) => (all.push(time), all),
        merge: (first, second) => (second.unshift(...first), second),
        getResult: String,
      }));

    it('when merge keeps parts of its second argument, and changes them later', () =>
      expectPlainAnswer<Map<number, { count: number }>>({
        createAccumulator: () => new Map(),
        add: (counts, time) => counts.set(time % 2, { count: (counts.get(time % 2)?.count ?? 0) + 1 }),
        merge(first, second) {
          for (const [parity, entry] of second) {
            if (first.has(parity)) first.get(parity)!.count += entry.count;
            else first.set(parity, entry);
          }
          return first;
        },
        getResult: (counts) => [counts.get(0)?.count, counts.get(1)?.count],
      }));

    it('when the accumulator holds bytes, a set and a cycle', () =>
      expectPlainAnswer({
        createAccumulator() {
          const accumulator = { counts: new Uint32Array(1), seen: new Set<number>(), self: {} };
          return Object.assign(accumulator, { self: accumulator });
        },
        add: (stored, time) => (stored.counts[0]++, stored.seen.add(time), stored),
        merge(first, second) {
          second.counts[0] += first.counts[0];
          for (const time of first.seen) second.seen.add(time);
          return second;
        },
        getResult: ({ counts, seen }) => [counts[0], seen.size],
      }));

    it('when an instance of a class is copied by its codec', () => {
      class Total {
        constructor(public sum = 0) {}
      }
      return expectPlainAnswer(
        {
          createAccumulator: () => new Total(),
          add: (total, time) => ((total.sum += time), total),
          merge: (first, second) => ((second.sum += first.sum), second),
          getResult: ({ sum }) => sum,
        },
        { codec: { encode: ({ sum }: Total) => sum, decode: (sum: number) => new Total(sum) } },
      );
    });
  });
});

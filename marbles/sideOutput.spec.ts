import { expect } from 'chai';
import { map, merge, of, pipe, retry, Subject, take, tap, type Observable } from 'rxjs';
import {
  assignTimestamps,
  BarrierSubject,
  checkpointable,
  keyBy,
  keyedProcess,
  memoryStorage,
  sideOutput,
  type Collector,
  type SideOutput,
} from '../operators/index.js';
import { checklist } from '../test/support/checklist.js';
import { collect, expectError, failure, turn, watch } from '../test/support/collect.js';
import { marbles } from '../test/support/marbles.js';
import { alarmAfter, showTime } from '../test/support/probes.js';
import { restoreEverywhere } from '../test/support/restoreEverywhere.js';

describe('sideOutput', () => {
  const split = (odd: SideOutput<number>, sideOutputs = [odd], callback = () => undefined as unknown) =>
    pipe(
      keyBy((_n: number) => 0),
      keyedProcess({
        uid: 'split',
        sideOutputs,
        processElement: (n: number, ctx, out: Collector<number>) => (
          callback(),
          n % 2 ? ctx.output(odd, n) : out.collect(n)
        ),
      }),
    );

  checklist({
    pipeline(source, callback) {
      const odd = sideOutput<number>();
      return merge(odd, source.pipe(split(odd, [odd], callback)));
    },
    expected: [1, 2, 3],
  });

  for (const ending of ['|', '#']) {
    it(
      `gets its own values, and ends as its owner does (${ending})`,
      marbles(({ cold, expectObservable }) => {
        const odd = sideOutput<number>();
        const values = { a: 1, b: 2, c: 3 };
        expectObservable(cold(`-a-b-c-${ending}`, values).pipe(split(odd))).toBe(`---b---${ending}`, values);
        expectObservable(odd).toBe(`-a---c-${ending}`, values);
      }),
    );
  }

  it('gets everything from a synchronous source, in either order of merge', async () => {
    const odd = sideOutput<number>();
    const even = of(1, 2, 3).pipe(split(odd));
    expect(await collect(merge(odd, even))).to.deep.equal([1, 2, 3]);
    expect(await collect(merge(even, odd))).to.deep.equal([2, 1, 3]);
  });

  it('gives a second subscription in the same tick its own values, in either order', () => {
    for (const order of [(...both: Observable<number>[]) => both, (...both: Observable<number>[]) => both.reverse()]) {
      const odd = sideOutput<number>();
      const both = merge(...order(of(1, 2, 3).pipe(split(odd)), odd));
      for (const seen of [watch(both), watch(both)]) expect(seen.values).to.have.members([1, 2, 3]);
    }
  });

  it('keeps nothing past the tick', async () => {
    const odd = sideOutput<number>();
    watch(of(1).pipe(split(odd)));
    await turn();
    expect(watch(odd).values).to.deep.equal([]);
  });

  it('carries timestamps, watermarks and barriers', async () => {
    const output = await restoreEverywhere([11, 20, 31], (source) => {
      const odd = sideOutput<number>();
      return merge(source.pipe(assignTimestamps(Number), split(odd)), odd.pipe(alarmAfter(5), showTime()));
    });
    expect(output).to.deep.equal(['11@11/-', 20, '!16@16/10', '31@31/19', '!36@36/30']);
  });

  it('completes when its owner is unsubscribed', () => {
    const odd = sideOutput<number>();
    const source = new Subject<number>();
    const seen = watch(merge(source.pipe(split(odd), take(1)), odd));
    for (const n of [1, 2, 3]) source.next(n);
    expect(seen).to.deep.include({ values: [1, 2], completed: true });
  });

  it('goes to the next owner under retry', async () => {
    const odd = sideOutput<number>();
    let failures = 1;
    const flaky = of(1, 2, 3).pipe(tap((n) => n === 2 && failures-- > 0 && JSON.parse('{')));
    const output = await collect(merge(odd, flaky.pipe(split(odd))).pipe(retry(1)));
    expect(output).to.deep.equal([1, 1, 2, 3]);
  });

  it('may feed its owner again, and then holds neither time nor a drain back', async () => {
    const [source, odd, barriers] = [new Subject<number>(), sideOutput<number>(), new BarrierSubject()];
    const again = odd.pipe(map((n) => n + 1));
    const job = checkpointable({ storage: memoryStorage(), barriers });
    const seen = watch(merge(source.pipe(assignTimestamps(Number)), again).pipe(split(odd), alarmAfter(1), job));
    source.next(11);
    source.next(20);
    expect(seen.values).to.deep.equal([12, 20, '!12']);
    await barriers.stop({ drain: true });
    expect(seen.values).to.deep.equal([12, 20, '!12', '!21']);
  });

  it('has one live owner', () => {
    const odd = sideOutput<number>();
    const owner = new Subject<number>().pipe(split(odd));
    const first = watch(owner);
    expectError(watch(owner).error, 'SIDE_OUTPUT_IN_USE', 'fork()');
    expect(first.error).to.equal(undefined);
  });

  it('must be listed in sideOutputs', () =>
    failure(of(1).pipe(split(sideOutput(), [])), 'UNDECLARED_SIDE_OUTPUT', 'sideOutputs'));
});

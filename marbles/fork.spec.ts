import { expect } from 'chai';
import { concat, defer, filter, map, merge, mergeMap, of, range, Subject, take, timer } from 'rxjs';
import { assignTimestamps, fork } from '../operators/index.js';
import { checklist } from '../test/support/checklist.js';
import { collect, failure, watch } from '../test/support/collect.js';
import { marbles } from '../test/support/marbles.js';
import { count, showTime } from '../test/support/probes.js';
import { restoreEverywhere } from '../test/support/restoreEverywhere.js';

describe('fork', () => {
  checklist({ pipeline: (source) => source.pipe(fork()), expected: [1, 2, 3], hasCallback: false });

  it(
    'subscribes once for all its branches',
    marbles(({ cold, expectObservable, expectSubscriptions }) => {
      const source = cold('-a-b-|');
      const forked = source.pipe(fork());
      expectObservable(forked).toBe('-a-b-|');
      expectObservable(forked).toBe('-a-b-|');
      expectSubscriptions(source.subscriptions).toBe('^----!');
    }),
  );

  it('gives every branch all of a synchronous source', async () => {
    let subscriptions = 0;
    const forked = defer(() => (subscriptions++, of('a', 'b'))).pipe(fork());
    expect(await collect(merge(forked, forked).pipe(count()))).to.deep.equal(['a1', 'a2', 'b1', 'b2']);
    expect(subscriptions).to.equal(1);
  });

  it('gives a branch that comes later in the same tick what it missed, up to a limit', async () => {
    const merged = (length: number) => {
      const forked = concat(range(0, length), timer(0)).pipe(fork());
      return merge(forked, forked);
    };
    expect(await collect(merged(2))).to.deep.equal([0, 1, 0, 1, 0, 0]);
    await failure(merged(10_001), 'BUFFER_OVERFLOW', 'another fork()');
    expect(await collect(merged(10_001).pipe(fork()))).to.have.length(20_004);
  });

  it('starts a branch that a record has caused from the next record', async () => {
    const forked = of(1, 2, 3).pipe(fork());
    const pairs = forked.pipe(mergeMap((a) => forked.pipe(map((b) => `${a}${b}`))));
    expect(await collect(pairs)).to.deep.equal(['12', '13', '23']);
  });

  it('gives time to a branch that has had no record yet', async () => {
    const output = await restoreEverywhere([10, 20, 31], (source) => {
      const forked = source.pipe(assignTimestamps(Number), fork());
      const odd = forked.pipe(
        filter((n) => n % 2 === 1),
        showTime('odd'),
      );
      return merge(forked, odd).pipe(showTime());
    });
    expect(output).to.deep.equal(['10@10/-', '20@20/9', '31@31/19', '31@31/19@31/19']);
  });

  it('makes the operators before it members of the job once', async () => {
    const output = await restoreEverywhere(['a', 'a'], (source) => {
      const forked = source.pipe(count(), fork());
      return merge(forked, forked.pipe(map((text) => text.toUpperCase())));
    });
    expect(output).to.deep.equal(['a1', 'A1', 'a2', 'A2']);
  });

  it('goes on until its last branch has left, and then starts afresh', () => {
    const source = new Subject<string>();
    const forked = source.pipe(count(), fork());
    const [one, two] = [watch(forked.pipe(take(1))), watch(forked.pipe(take(2)))];
    for (const value of 'aaa') source.next(value);
    expect([one.values, two.values, source.observed]).to.deep.equal([['a1'], ['a1', 'a2'], false]);
    const later = watch(forked);
    source.next('a');
    expect(later.values).to.deep.equal(['a1']);
  });
});

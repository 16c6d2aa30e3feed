import { expect } from 'chai';
import { filter, of, type Observable } from 'rxjs';
import { broadcastProcess, fork, mapState, type Collector } from '../operators/index.js';
import { checklist } from '../test/support/checklist.js';
import { marbles } from '../test/support/marbles.js';
import { restoreEverywhere } from '../test/support/restoreEverywhere.js';

describe('broadcastProcess', () => {
  const without = <T>(blocked: Observable<T>, options = {}, callback = () => {}) =>
    broadcastProcess(blocked, {
      uid: 'block',
      broadcastState: { blocked: mapState<string, true>() },
      processBroadcastElement: (value, { broadcast }) => broadcast.blocked.put(String(value).toLowerCase(), true),
      processElement(value: T, { broadcast }, out: Collector<T>) {
        callback();
        if (!broadcast.blocked.contains(String(value))) out.collect(value);
      },
      ...options,
    });

  checklist({ pipeline: (source, callback) => source.pipe(without(of(2), {}, callback)), expected: [1, 3] });

  it(
    'applies each rule to the data after it, or with waitFor to the data before it too',
    marbles(({ cold, expectObservable }) => {
      const [data, rules] = [cold('ab--a-b|'), cold('---B|')];
      expectObservable(data.pipe(without(rules))).toBe('ab--a--|');
      expectObservable(data.pipe(without(rules, { waitFor: 'first' }))).toBe('---aa--|');
    }),
  );

  it('keeps its rules through a restore', async () => {
    const output = await restoreEverywhere([...'abBab'], (source) => {
      const forked = source.pipe(fork());
      return forked.pipe(
        filter((letter) => letter >= 'a'),
        without(forked.pipe(filter((letter) => letter < 'a'))),
      );
    });
    expect(output).to.deep.equal([...'aba']);
  });
});

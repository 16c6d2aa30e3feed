import { expect } from 'chai';
import { of, Subject } from 'rxjs';
import { keyBy, listState, valueState, withState, type ValueState } from '../operators/index.js';
import { checklist } from '../test/support/checklist.js';
import { collect, expectError, failure, watch } from '../test/support/collect.js';
import { marbles } from '../test/support/marbles.js';
import { count } from '../test/support/probes.js';

describe('withState', () => {
  const keyed = of({ key: 'k', value: 1 });

  checklist({
    pipeline: (source, callback) =>
      source.pipe(
        keyBy((n) => n % 2),
        withState({ seen: listState<number>() }, (n, { seen }) => (callback(), seen.add(n), seen.get()), { uid: 'x' }),
      ),
    expected: [[1], [2], [1, 3]],
  });

  it(
    'keeps state per key',
    marbles(({ cold, expectObservable }) => {
      expectObservable(cold('-a-b-a-|').pipe(count())).toBe('-x-y-z-|', { x: 'a1', y: 'b1', z: 'a2' });
    }),
  );

  it(
    'forgets a value when its TTL ends',
    marbles(({ cold, expectObservable }) => {
      const isFirst = withState(valueState<true>({ ttl: 4 }), (_value, seen) => {
        const first = seen.value() === undefined;
        if (first) seen.update(true);
        return first ? 'y' : 'n';
      });
      expectObservable(cold('a--aa-a|').pipe(keyBy(String), isFirst)).toBe('y--ny-n|');
    }),
  );

  it('takes any { key, value }, and gives the key to the callback', async () => {
    expect(await collect(keyed.pipe(withState({}, (value, _state, key) => [key, value])))).to.deep.equal([['k', 1]]);
  });

  it('names keyBy when a value has no key', () =>
    failure(of(1 as never).pipe(withState({}, String)), 'NOT_KEYED', 'withState', 'keyBy'));

  it('names the operator and the key when the callback throws', () => {
    const throwing = withState({}, () => JSON.parse('{'), { uid: 'parse' });
    return failure(keyed.pipe(throwing), 'CALLBACK_FAILED', 'withState "parse"', 'for key "k"');
  });

  it('points to mapAsync when the callback is asynchronous', () =>
    failure(keyed.pipe(withState({}, async () => 1)), 'ASYNC_CALLBACK', 'mapAsync'));

  it('refuses state that is used after its callback, even by a subscriber to the result', () => {
    const source = new Subject<{ key: string; value: number }>();
    const seen = watch(source.pipe(withState(valueState<number>(), (_value, state) => state)));
    source.next({ key: 'k', value: 1 });
    const kept: ValueState<number> = seen.values[0];
    try {
      kept.update(1);
      expect.fail('it was accepted');
    } catch (error) {
      expectError(error, 'OUTSIDE_CALLBACK', 'mapAsync');
    }
  });

  it('refuses bad options', async () => {
    const bad = (state: unknown, options?: unknown) => keyed.pipe(withState(state as never, String, options as never));
    await failure(bad({ n: 5 }), 'BAD_OPTION', 'state.n');
    await failure(bad({ n: valueState }), 'BAD_OPTION', 'state.n');
    await failure(bad({ n: valueState({ ttl: -1 }) }), 'BAD_OPTION', 'ttl is -1');
    await failure(bad({ n: valueState({ ttl: '5s' as never }) }), 'BAD_OPTION', 'ttl is "5s"');
    await failure(bad({}, { id: 'x' }), 'BAD_OPTION', '"id" is not an option', 'uid');
    await failure(bad({}, { uid: '' }), 'BAD_OPTION', 'uid');
    await failure(bad({}, { scheduler: 1 }), 'BAD_OPTION', 'scheduler');
  });
});

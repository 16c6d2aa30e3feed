import { expect } from 'chai';
import { of, tap } from 'rxjs';
import { keyBy, valueState, withState } from '../operators/index.js';
import { checklist } from '../test/support/checklist.js';
import { collect, failure } from '../test/support/collect.js';
import { marbles } from '../test/support/marbles.js';

describe('keyBy', () => {
  checklist({
    pipeline: (source, callback) => source.pipe(keyBy((n) => (callback(), n % 2))),
    expected: [
      { key: 1, value: 1 },
      { key: 0, value: 2 },
      { key: 1, value: 3 },
    ],
  });

  it(
    'pairs each value with its key',
    marbles(({ cold, expectObservable }) => {
      const keyed = cold('-a-b-|', { a: 'ant', b: 'bee' }).pipe(keyBy((word) => word[0]));
      expectObservable(keyed).toBe('-a-b-|', { a: { key: 'a', value: 'ant' }, b: { key: 'b', value: 'bee' } });
    }),
  );

  for (const [placement, between] of [
    ['right before a keyed operator', <T>(source: T) => source],
    ['with a stock operator after it', tap()],
  ] as const) {
    describe(placement, () => {
      const counted = (...keys: unknown[]) =>
        of(...keys).pipe(
          keyBy((key) => key),
          between,
          withState(valueState<number>(), (_value, seen) => (seen.update((seen.value() ?? 0) + 1), seen.value())),
        );

      it('compares keys by value', async () => {
        const keys = [1, '1', 1n, true, [1], new Date(1), { a: 1, b: 2 }, 0];
        const equal = [1, '1', 1n, true, [1], new Date(1), { b: 2, a: 1 }, -0];
        expect(await collect(counted(...keys, ...equal))).to.deep.equal([...keys.map(() => 1), ...keys.map(() => 2)]);
      });

      it('refuses what cannot be a key', async () => {
        for (const key of [null, undefined, NaN]) await failure(counted(key), 'BAD_KEY', 'keyBy');
        for (const key of [new Map(), () => 1, Symbol('s'), [undefined], { a: NaN }, new Date(NaN)]) {
          await failure(counted(key), 'BAD_KEY', 'keyBy');
        }
      });
    });
  }

  it('refuses what is not a function', () => failure(of(1).pipe(keyBy('id' as never)), 'BAD_OPTION', 'keyBy', '"id"'));
});

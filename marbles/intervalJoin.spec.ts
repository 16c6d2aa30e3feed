import { map, merge } from 'rxjs';
import { intervalJoin, sideOutput } from '../operators/index.js';
import { lettersAt, withNegatives } from '../test/joins/support.js';
import { checklist } from '../test/support/checklist.js';
import { marbles } from '../test/support/marbles.js';

describe('intervalJoin', () => {
  const joined = map(({ value }: { value: unknown[] }) => value.join(''));

  checklist({
    pipeline(source) {
      const [left, right] = withNegatives(source);
      return left.pipe(intervalJoin(right, { uid: 'join', lower: 1, upper: 2 }), joined);
    },
    expected: ['1-2', '1-3', '2-3'],
    hasCallback: false,
  });

  it(
    'emits a pair when its second value arrives, and completes with the later stream',
    marbles(({ cold, expectObservable }) => {
      const left = cold(' -a--------b-|').pipe(lettersAt({ a: 10, b: 20 }));
      const right = cold('---x--y-z------|').pipe(lettersAt({ x: 14, y: 15, z: 20 }));
      const expected = '  ---p------q----|';
      expectObservable(left.pipe(intervalJoin(right, { lower: 0, upper: 4 }), joined)).toBe(expected, {
        p: 'ax',
        q: 'bz',
      });
    }),
  );

  it(
    'takes a value at the watermark, and sends one behind it to the late output',
    marbles(({ cold, expectObservable }) => {
      const lateLeft = sideOutput();
      const left = cold(' a---b-c-|').pipe(lettersAt({ a: 20, b: 9, c: 8 }));
      const right = cold('--x-----|').pipe(lettersAt({ x: 10 }));
      const expected = '  ----p-l-|';
      const pairs = left.pipe(intervalJoin(right, { lower: 0, upper: 4, lateLeft }), joined);
      expectObservable(merge(pairs, lateLeft)).toBe(expected, { p: 'bx', l: { key: 0, value: 'c' } });
    }),
  );

  it(
    'fails when the other stream does',
    marbles(({ cold, expectObservable }) => {
      const right = cold('--#').pipe(lettersAt({}));
      expectObservable(cold('a----|').pipe(lettersAt({ a: 1 }), intervalJoin(right, { lower: 0, upper: 1 }))).toBe(
        '--#',
      );
    }),
  );
});

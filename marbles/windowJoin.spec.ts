import { map } from 'rxjs';
import { tumblingWindows, windowJoin } from '../operators/index.js';
import { lettersAt, withNegatives } from '../test/joins/support.js';
import { checklist } from '../test/support/checklist.js';
import { marbles } from '../test/support/marbles.js';

describe('windowJoin', () => {
  const joined = map(({ value, end }: { value: unknown[]; end: number }) => `${value.join('')}<${end}`);

  checklist({
    pipeline(source) {
      const [left, right] = withNegatives(source);
      return left.pipe(windowJoin(right, tumblingWindows(2), { uid: 'join' }), joined);
    },
    expected: ['1-1<2', '2-2<4', '2-3<4', '3-2<4', '3-3<4'],
    hasCallback: false,
  });

  it(
    "emits a window's pairs when both streams have passed it, and nothing for a window with one side",
    marbles(({ cold, expectObservable }) => {
      const left = cold(' a-b-c-------d--|').pipe(lettersAt({ a: 1, b: 9, c: 10, d: 25 }));
      const right = cold('-x-----y-------|').pipe(lettersAt({ x: 5, y: 20 }));
      const expected = '  -------(pq)----(r|)';
      const output = left.pipe(windowJoin(right, tumblingWindows(10)), joined);
      expectObservable(output).toBe(expected, { p: 'ax<10', q: 'bx<10', r: 'dy<30' });
    }),
  );

  it(
    'repeats the earlier pairs for a late value',
    marbles(({ cold, expectObservable }) => {
      const left = cold(' a-b---c----|').pipe(lettersAt({ a: 1, b: 10, c: 2 }));
      const right = cold('-x-y-------|').pipe(lettersAt({ x: 5, y: 20 }));
      const expected = '  ---p--(pq)-|';
      const output = left.pipe(windowJoin(right, tumblingWindows(10), { allowedLateness: 5 }), joined);
      expectObservable(output).toBe(expected, { p: 'ax<10', q: 'cx<10' });
    }),
  );
});

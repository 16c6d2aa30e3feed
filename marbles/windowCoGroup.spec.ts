import { map } from 'rxjs';
import { sessionWindows, tumblingWindows, windowCoGroup } from '../operators/index.js';
import { lettersAt, withNegatives } from '../test/joins/support.js';
import { checklist } from '../test/support/checklist.js';
import { marbles } from '../test/support/marbles.js';

describe('windowCoGroup', () => {
  const grouped = map(({ value: [left, right] }: { value: unknown[][] }) => `${left.join('')}/${right.join('')}`);

  checklist({
    pipeline(source) {
      const [left, right] = withNegatives(source);
      return left.pipe(windowCoGroup(right, tumblingWindows(2), { uid: 'groups' }), grouped);
    },
    expected: ['1/-1', '23/-2-3'],
    hasCallback: false,
  });

  it(
    'emits windows in which either side is empty',
    marbles(({ cold, expectObservable }) => {
      const left = cold(' a-b---c---|').pipe(lettersAt({ a: 1, b: 10, c: 20 }));
      const right = cold('-x--y---|').pipe(lettersAt({ x: 5, y: 30 }));
      const expected = '  ----p-q---(rs|)';
      const output = left.pipe(windowCoGroup(right, tumblingWindows(10)), grouped);
      expectObservable(output).toBe(expected, { p: 'a/x', q: 'b/', r: 'c/', s: '/y' });
    }),
  );

  it(
    'forms sessions from both streams together',
    marbles(({ cold, expectObservable }) => {
      const left = cold(' a-b---|').pipe(lettersAt({ a: 0, b: 10 }));
      const right = cold('----x-|').pipe(lettersAt({ x: 5 }));
      expectObservable(left.pipe(windowCoGroup(right, sessionWindows(5)), grouped)).toBe('------(p|)', { p: 'ab/x' });
    }),
  );
});

import { expect } from 'chai';
import { EMPTY, filter, of, type Observable } from 'rxjs';
import { assignTimestamps, fork, keyBy, keyedCoProcess, valueState, type Collector } from '../operators/index.js';
import { checklist } from '../test/support/checklist.js';
import { collect, failure } from '../test/support/collect.js';
import { marbles } from '../test/support/marbles.js';
import { restoreEverywhere } from '../test/support/restoreEverywhere.js';

describe('keyedCoProcess', () => {
  const oneKey = keyBy((_n: number) => 0);
  const timed = (source: Observable<number>) => source.pipe(assignTimestamps(Number));
  /** Emits each value with the watermark before it, and a timer 5 after each value of the first stream. */
  const both = (first: Observable<number>, second: Observable<number>, callback = () => undefined as unknown) =>
    first.pipe(
      oneKey,
      keyedCoProcess(second.pipe(oneKey), {
        uid: 'both',
        processElement1(n, { timers, watermark }, out: Collector<string>) {
          callback();
          timers.registerEventTime(n + 5);
          out.collect(`${n}/${watermark}`);
        },
        processElement2: (n, { watermark }, out) => out.collect(`${n}/${watermark}`),
        onTimer: (time, _ctx, out) => out.collect(`!${time}`),
      }),
    );

  checklist({
    pipeline: (source, callback) => both(timed(source), EMPTY, callback),
    expected: ['1/-Infinity', '2/0', '3/1', '!6', '!7', '!8'],
  });

  it("shares each key's state between its streams", async () => {
    const output = await restoreEverywhere(['a1', 'b2', 'a?', 'b?', 'c?'], (source) => {
      const keyed = source.pipe(
        keyBy((text) => text[0]),
        fork(),
      );
      return keyed.pipe(
        filter(({ value }) => value[1] !== '?'),
        keyedCoProcess(keyed.pipe(filter(({ value }) => value[1] === '?')), {
          uid: 'lookup',
          state: { last: valueState<string>() },
          processElement1: (text, { state }, _out: Collector<string>) => state.last.update(text),
          processElement2: (_text, { state }, out) => out.collect(state.last.value() ?? 'none'),
        }),
      );
    });
    expect(output).to.deep.equal(['a1', 'b2', 'none']);
  });

  it(
    'takes the lower watermark, until one stream completes',
    marbles(({ cold, expectObservable }) => {
      const first = timed(cold(' a-b------|', { a: 10, b: 40 }));
      const second = timed(cold('-x--y-|', { x: 5, y: 12 }));
      const values = { a: '10/-Infinity', x: '5/-Infinity', b: '40/4', y: '12/4', p: '!15', q: '!45' };
      expectObservable(both(first, second)).toBe('axb-y-p--(q|)', values);
    }),
  );

  it(
    'is not held back by a stream with no event time, and fires its timers while that stays open',
    marbles(({ cold, expectObservable }) => {
      const values = { a: '10/-Infinity', x: '7/9', p: '!15', y: '8/Infinity' };
      const output = both(timed(cold('a--|', { a: 10 })), cold('-x---y|', { x: 7, y: 8 }));
      expectObservable(output).toBe('ax-p-y|', values);
    }),
  );

  it('makes nothing late when both streams are synchronous', async () => {
    const output = await collect(both(timed(of(10, 20)), timed(of(1, 2))));
    expect(output).to.deep.equal(['10/-Infinity', '20/-Infinity', '1/-Infinity', '2/0', '!15', '!25']);
  });

  it('refuses another stream that is none, or has no keys', async () => {
    const options = { processElement1() {}, processElement2() {} };
    await failure(EMPTY.pipe(keyedCoProcess([] as never, options)), 'BAD_OPTION', 'Observable');
    await failure(EMPTY.pipe(keyedCoProcess(of(1 as never), options)), 'NOT_KEYED', 'keyBy');
  });
});

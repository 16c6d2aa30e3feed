import { expect } from 'chai';
import { merge, pipe } from 'rxjs';
import { defineOperator, type Operator } from '../operators/extend.js';
import { assignTimestamps, keyBy, listState, sideOutput, valueState, type Keyed } from '../operators/index.js';
import { mine, stamped } from '../test/extend/support.js';
import { checklist } from '../test/support/checklist.js';
import { marbles } from '../test/support/marbles.js';

describe('defineOperator', () => {
  describe('with operator state', () => {
    const inPairs = (callback: () => void) =>
      mine(({ operatorState, emit }) => {
        const { open } = operatorState({ open: listState<number>() });
        const flush = () => {
          if (open.get().length > 0) emit(open.get().join(''));
          open.clear();
        };
        function process(value: number) {
          callback();
          open.add(value);
          if (open.get().length === 2) flush();
        }
        return { inputs: [{ process }], finish: flush };
      });

    checklist({ pipeline: (source, callback) => source.pipe(inPairs(callback)), expected: ['12', '3'] });
  });

  describe('with keyed state and event-time timers', () => {
    const sumAt = (callback: () => void) =>
      mine<[Keyed<string, number>]>((ctx) => {
        const { sum } = ctx.keyedState({ sum: valueState<number>() });
        function processKeyed(value: number, timestamp: number) {
          callback();
          sum.update((sum.value() ?? 0) + value);
          ctx.timers.registerEventTime(timestamp);
        }
        return { inputs: [{ processKeyed }], onTimer: (time) => ctx.emit(`${ctx.key} ${sum.value()} at ${time}`) };
      });
    const byParity = keyBy((n: number) => (n % 2 ? 'odd' : 'even'));

    checklist({
      pipeline: (source, callback) => source.pipe(stamped(), byParity, sumAt(callback)),
      expected: ['odd 1 at 1', 'even 2 at 2', 'odd 4 at 3'],
    });
  });

  describe('with a snapshotter', () => {
    const total = (callback: () => void) =>
      mine((ctx) => {
        let sum = 0;
        return {
          inputs: [{ process: (value) => (callback(), ctx.emit((sum += value))) }],
          snapshotter: { save: () => sum, restore: (saved?: number) => (sum = saved ?? 0) },
        };
      });

    checklist({ pipeline: (source, callback) => source.pipe(total(callback)), expected: [1, 3, 6] });
  });

  const delayed = (pendingTimers?: Operator['pendingTimers']) =>
    pipe(
      keyBy((letter: string) => letter),
      mine<[Keyed<string, string>]>((ctx) => ({
        inputs: [{ processKeyed: () => ctx.timers.registerProcessingTime(ctx.now + 3) }],
        onTimer: (_time, domain) => ctx.emit(domain === 'processing' && ctx.key),
        pendingTimers,
      })),
    );

  it(
    'fires processing-time timers, and drops, fires or waits for those that are left at the end',
    marbles(({ cold, expectObservable }) => {
      const source = cold('               -a---b|');
      expectObservable(source.pipe(delayed())).toBe('----a-|');
      expectObservable(source.pipe(delayed('fire'))).toBe('----a-(b|)');
      expectObservable(source.pipe(delayed('wait'))).toBe('----a---(b|)');
    }),
  );

  it(
    'fires an event-time timer when the watermark reaches it, unless it was deleted',
    marbles(({ cold, expectObservable }) => {
      const times: Record<string, number> = { a: 1, b: 2, B: 3, c: 11, d: 12 };
      const deadline = mine<[Keyed<string, string>]>((ctx) => {
        const processKeyed = (letter: string, timestamp: number) =>
          letter === 'B' ? ctx.timers.deleteEventTime(12) : ctx.timers.registerEventTime(timestamp + 10);
        return { inputs: [{ processKeyed }], onTimer: () => ctx.emit(ctx.key) };
      });
      const output = cold('-a-b-B-c-d-|').pipe(
        assignTimestamps((letter) => times[letter]),
        keyBy((letter) => letter.toLowerCase()),
        deadline,
      );
      expectObservable(output).toBe('---------a-(cd|)');
    }),
  );

  it(
    'takes two streams, tells of the end of each, and completes with the last',
    marbles(({ cold, expectObservable }) => {
      const both = mine<[string, string]>((ctx) => ({
        inputs: [{ process: (left) => ctx.emit(left) }, { process: (right) => ctx.emit(right.toUpperCase()) }],
        onInputEnd: (index) => ctx.emit(String(index)),
      }));
      expectObservable(both(cold('-a----b-|'), cold('--x-|'))).toBe('-aX-1-b-(0|)');
    }),
  );

  it(
    'fails, and lets go of the other stream, when one fails',
    marbles(({ cold, expectObservable, expectSubscriptions }) => {
      const left = cold('-a----b');
      const both = mine<[string, string]>(({ emit }) => ({ inputs: [{ process: emit }, { process: emit }] }));
      expectObservable(both(left, cold('--x#'))).toBe('-ax#');
      expectSubscriptions(left.subscriptions).toBe('^--!');
    }),
  );

  it(
    'sends to a side output, which ends with it',
    marbles(({ cold, expectObservable }) => {
      const capitals = sideOutput<string>();
      const split = mine<[string]>((ctx) => {
        const aside = ctx.sideOutput('capitals', capitals);
        return { inputs: [{ process: (letter) => (letter < 'a' ? aside(letter) : ctx.emit(letter)) }] };
      });
      expectObservable(cold('-a-B-c-|').pipe(split)).toBe('-a---c-|');
      expectObservable(merge(capitals)).toBe('---B---|');
    }),
  );

  it(
    'emits from outside through ctx.run, until it has stopped',
    marbles(({ cold, expectObservable, flush }) => {
      let calls = 0;
      const ticking = defineOperator<[string], string>({
        name: 'ticking',
        create: (ctx) => ({
          open: () => cold('--x---y---z').subscribe((tick) => ctx.run(() => (calls++, ctx.emit(tick)))),
          inputs: [{ process: ctx.emit }],
        }),
      });
      expectObservable(cold('-a--b---|').pipe(ticking)).toBe('-ax-b-y-|');
      flush();
      expect(calls).to.equal(2);
    }),
  );
});

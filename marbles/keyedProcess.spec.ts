import { expect } from 'chai';
import { from, of, Subject } from 'rxjs';
import sinon from 'sinon';
import {
  assignTimestamps,
  keyBy,
  keyedProcess,
  sideOutput,
  valueState,
  type Collector,
  type KeyedProcessOptions,
} from '../operators/index.js';
import { checklist } from '../test/support/checklist.js';
import { collect, expectError, failure, watch } from '../test/support/collect.js';
import { marbles } from '../test/support/marbles.js';
import { alarmAfter, showTime } from '../test/support/probes.js';
import { restoreEverywhere } from '../test/support/restoreEverywhere.js';

type Options = KeyedProcessOptions<string, unknown, unknown, Record<string, never>>;

describe('keyedProcess', () => {
  const timed = (options: Options, times = [1]) =>
    from(times).pipe(
      assignTimestamps(Number),
      keyBy(() => 'k'),
      keyedProcess(options),
    );
  const echoAfter = (delay: number, options: Partial<Options> = {}) =>
    keyedProcess<string, unknown, unknown>({
      processElement: (_value, { timers, now }) => timers.registerProcessingTime(now + delay),
      onTimer: (_time, { key }, out) => out.collect(key),
      ...options,
    });

  afterEach(() => sinon.restore());

  checklist({
    pipeline: (source, callback) =>
      source.pipe(
        assignTimestamps((n) => n * 10),
        keyBy((n) => n % 2),
        keyedProcess({
          uid: 'x',
          state: { sum: valueState<number>() },
          processElement(n, { state, timers }, out: Collector<string>) {
            callback();
            state.sum.update((state.sum.value() ?? 0) + n);
            timers.registerEventTime(100);
            out.collect(`${n}`);
          },
          onTimer: (_time, { key, state }, out) => out.collect(`${key}: ${state.sum.value()}`),
        }),
      ),
    expected: ['1', '2', '3', '0: 2', '1: 4'],
  });

  describe('event-time timers', () => {
    it(
      'fire when the watermark reaches them, after the record that moved it, and at completion',
      marbles(({ cold, expectObservable }) => {
        const times = cold('-a-b-c----|', { a: 10, b: 15, c: 16 }).pipe(assignTimestamps(Number));
        const values = { a: 10, b: 15, c: 16, x: '!15', y: '!20', z: '!21' };
        expectObservable(times.pipe(alarmAfter(5))).toBe('-a-b-(cx)-(yz|)', values);
      }),
    );

    it('give their time to what they emit, ahead of the watermark that fired them', async () => {
      const output = await collect(of(10, 30).pipe(assignTimestamps(Number), alarmAfter(5), showTime()));
      expect(output).to.deep.equal(['10@10/-', '30@30/9', '!15@15/9', '!35@35/29']);
    });

    it('fire once however often they are set, and not once deleted', async () => {
      const output = timed({
        processElement(_value, { timers }) {
          for (const time of [7, 5, 5, 6]) timers.registerEventTime(time);
          timers.deleteEventTime(6);
          timers.deleteEventTime(99);
        },
        onTimer: (time, { timeDomain, timestamp, key }, out) => out.collect([time, timestamp, timeDomain, key]),
      });
      expect(await collect(output)).to.deep.equal([5, 7].map((time) => [time, time, 'event', 'k']));
    });

    it('that are due together fire in the order of their keys, whatever the restore', async () => {
      const output = await restoreEverywhere(['c', 2, 'a', 10, 'b'], (source) =>
        source.pipe(
          assignTimestamps(() => 0),
          keyBy((key) => key),
          keyedProcess({
            uid: 'x',
            processElement: (_value, { timers }, _out: Collector<unknown>) => timers.registerEventTime(5),
            onTimer: (_time, { key }, out) => out.collect(key),
          }),
        ),
      );
      expect(output).to.deep.equal([2, 10, 'a', 'b', 'c']);
    });

    it('that keep setting themselves at the end of input are an error that names the fix', () => {
      const again: Options['onTimer'] = (time, { timers }) => timers.registerEventTime(time + 1);
      const output = timed({ processElement: (_value, { timers }) => timers.registerEventTime(5), onTimer: again });
      return failure(output, 'TIMER_LOOP', 'for key "k"', 'ctx.watermark === Infinity');
    });

    it('may set themselves any number of times while the watermark is finite', async () => {
      const options: Options = {
        processElement: (value, { timers }) => void (value === 1 && timers.registerEventTime(1)),
        onTimer: (time, { timers, watermark }, out) =>
          watermark === Infinity ? out.collect(time) : timers.registerEventTime(time + 1),
      };
      expect(await collect(timed(options, [1, 30_000]))).to.deep.equal([30_000]);
    });

    it('name assignTimestamps when there is no event time', async () => {
      const timer = keyedProcess({ processElement: (_value, { timers }) => timers.registerEventTime(1) });
      await failure(of({ key: 1, value: 1 }).pipe(timer), 'NO_EVENT_TIME', 'assignTimestamps');
      const source = new Subject<{ key: number; value: number }>();
      const seen = watch(source.pipe(timer));
      source.next({ key: 1, value: 1 });
      expectError(seen.error, 'NO_EVENT_TIME', 'assignTimestamps');
    });

    it('refuse a time that is no number', () => {
      const output = timed({ uid: 'deadline', processElement: (_value, { timers }) => timers.registerEventTime(NaN) });
      return failure(output, 'BAD_TIMESTAMP', 'keyedProcess "deadline": registerEventTime got NaN for key "k"');
    });
  });

  describe('processing-time timers', () => {
    for (const [pendingTimers, expected] of [
      [undefined, '-----a-|'],
      ['drop', '-----a-|'],
      ['fire', '-----a-(b|)'],
      ['wait', '-----a--(b|)'],
    ] as const) {
      it(
        `fire on time, with pendingTimers: ${pendingTimers}`,
        marbles(({ cold, expectObservable }) => {
          expectObservable(cold('-a--b--|').pipe(keyBy(String), echoAfter(4, { pendingTimers }))).toBe(expected);
        }),
      );
    }

    it('follow fake timers that are installed after the import', () => {
      const clock = sinon.useFakeTimers();
      const source = new Subject<string>();
      const seen = watch(source.pipe(keyBy(String), echoAfter(10)));
      source.next('a');
      clock.tick(9);
      expect(seen.values).to.deep.equal([]);
      clock.tick(1);
      expect(seen.values).to.deep.equal(['a']);
    });

    it('do not spin when the timers are faked and the date is not', () => {
      const clock = sinon.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout', 'setInterval', 'clearInterval'] });
      const source = new Subject<string>();
      const seen = watch(source.pipe(keyBy(String), echoAfter(3_600_000)));
      source.next('a');
      clock.runAll();
      expect(seen.values).to.deep.equal(['a']);
    });

    it('wait longer than a host timer can, on one host timer for all keys', () => {
      const clock = sinon.useFakeTimers();
      const source = new Subject<string>();
      const seen = watch(source.pipe(keyBy(String), echoAfter(2 ** 32)));
      for (const key of 'abc') source.next(key);
      expect(clock.countTimers()).to.equal(1);
      clock.tick(2 ** 32 - 1);
      expect(seen.values).to.deep.equal([]);
      clock.tick(1);
      expect(seen.values).to.deep.equal(['a', 'b', 'c']);
    });
  });

  it('calls open first and close last, however it ends', async () => {
    const calls: string[] = [];
    const hooks = { open: () => void calls.push('open'), close: () => void calls.push('close') };
    await collect(timed({ ...hooks, processElement: () => void calls.push('element') }));
    await failure(timed({ ...hooks, processElement: () => JSON.parse('{') }), 'CALLBACK_FAILED');
    watch(new Subject<never>().pipe(echoAfter(1, hooks))).unsubscribe();
    expect(calls.join(' ')).to.equal('open element close open close open close');
  });

  it('refuses ctx and out after their callback', async () => {
    const uses: (() => unknown)[] = [];
    await collect(
      timed({
        processElement: (_value, ctx, out) =>
          void uses.push(
            () => ctx.key,
            () => ctx.timers.registerEventTime(1),
            () => ctx.output(sideOutput(), 1),
            () => out.collect(1),
          ),
      }),
    );
    expect(uses).to.have.length(4);
    for (const use of uses) expect(use).to.throw(/outside the callback.*mapAsync/);
  });

  it('refuses bad options and asynchronous callbacks', async () => {
    await failure(timed({} as never), 'BAD_OPTION', 'processElement is undefined');
    await failure(timed({ processElement() {}, pendingTimers: 'keep' as never }), 'BAD_OPTION', 'pendingTimers');
    await failure(timed({ processElement() {}, ontimer() {} } as never), 'BAD_OPTION', '"ontimer" is not an option');
    await failure(timed({ async processElement() {} }), 'ASYNC_CALLBACK', 'processElement', 'mapAsync');
  });
});

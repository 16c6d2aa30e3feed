import { expect } from 'chai';
import { concat, EMPTY, filter, map, NEVER, of, Subject, takeUntil, type Observable } from 'rxjs';
import {
  assignTimestamps,
  checkpointable,
  connectBroadcast,
  fork,
  keyBy,
  mapState,
  memoryStorage,
  valueState,
  type Collector,
  type MapState,
} from '../operators/index.js';
import { checklist } from '../test/support/checklist.js';
import { collect, expectError, failure, watch } from '../test/support/collect.js';
import { marbles } from '../test/support/marbles.js';
import { showTime } from '../test/support/probes.js';
import { restoreEverywhere } from '../test/support/restoreEverywhere.js';

describe('connectBroadcast', () => {
  const aboveLimit = (data: Observable<number>, limits: Observable<number>, options = {}, callback = () => {}) =>
    data.pipe(
      keyBy((n) => n % 2),
      connectBroadcast(limits, {
        uid: 'limit',
        broadcastState: { limit: mapState<null, number>() },
        processBroadcastElement: (limit, { broadcast }, _out: Collector<number>) => broadcast.limit.put(null, limit),
        processElement(n, { broadcast }, out) {
          callback();
          if (n > (broadcast.limit.get(null) ?? Infinity)) out.collect(n);
        },
        ...options,
      }),
    );
  const values = { l: 100, m: 200, a: 150, b: 90, c: 250 };

  checklist({ pipeline: (source, callback) => aboveLimit(source, of(1), {}, callback), expected: [2, 3] });

  it(
    'lets every key read the latest rules, and completes when both streams have',
    marbles(({ cold, expectObservable }) => {
      const output = aboveLimit(cold('a-a-b-a-c|', values), cold('-l---m-----|', values));
      expectObservable(output).toBe('--a-----c--|', values);
    }),
  );

  it(
    'is not held back by its rules, and drains while they stay open',
    marbles(({ cold, expectObservable }) => {
      const output = cold('a-b-|', { a: 10, b: 20 }).pipe(
        assignTimestamps(Number),
        keyBy(() => 0),
        connectBroadcast(cold('-r', { r: 'rule' }), {
          broadcastState: { rules: mapState<string, true>() },
          processBroadcastElement: (rule, { broadcast }, _out: Collector<string>) => broadcast.rules.put(rule, true),
          processElement: (time, { timers }) => timers.registerEventTime(time + 1),
          onTimer: (time, { broadcast }, out) => out.collect(`${time} ${[...broadcast.rules.keys()]}`),
        }),
      );
      expectObservable(output).toBe('--x-y', { x: '11 rule', y: '21 rule' });
    }),
  );

  it("lets a rule visit every key's state", async () => {
    const output = await restoreEverywhere(['b', 'a', 'b', '?', 'a', '?'], (source) => {
      const forked = source.pipe(fork());
      return forked.pipe(
        filter((text) => text !== '?'),
        keyBy(String),
        connectBroadcast(forked.pipe(filter((text) => text === '?')), {
          uid: 'report',
          state: { seen: valueState<number>() },
          broadcastState: {},
          processBroadcastElement: (_rule, ctx, out: Collector<string>) =>
            ctx.forEachKey((key, { seen }) => {
              out.collect(`${key}${seen.value()}`);
              seen.clear();
            }),
          processElement: (_text, { state }) => state.seen.update((state.seen.value() ?? 0) + 1),
        }),
      );
    });
    expect(output).to.deep.equal(['a1', 'b2', 'a1']);
  });

  it('refuses a write to broadcast state from the data side', () => {
    const processElement = (_n: number, ctx: { broadcast: { limit: MapState<null, number> } }) =>
      ctx.broadcast.limit.clear();
    return failure(aboveLimit(of(1), NEVER, { processElement }), 'READ_ONLY', '"limit"', 'processBroadcastElement');
  });

  it('refuses broadcast state that is no map', () =>
    failure(aboveLimit(of(1), NEVER, { broadcastState: { limit: valueState() } }), 'BAD_OPTION', 'mapState()'));

  describe('waitFor', () => {
    it(
      'holds data until the rules are loaded',
      marbles(({ cold, expectObservable }) => {
        const run = (waitFor: unknown) => aboveLimit(cold('a------|', values), cold('--m-l-|', values), { waitFor });
        expectObservable(run(undefined)).toBe('-------|');
        expectObservable(run('first')).toBe('-------|');
        expectObservable(run((limit: number) => limit === 100)).toBe('----a--|', values);
        expectObservable(run(cold('-----x'))).toBe('-----a-|', values);
        expectObservable(run('complete')).toBe('------a|', values);
      }),
    );

    it('takes a promise', async () => {
      const limits = new Subject<number>();
      const waitFor = Promise.resolve().then(() => (limits.next(100), limits.complete()));
      expect(await collect(aboveLimit(of(150), limits, { waitFor }))).to.deep.equal([150]);
    });

    it('keeps what it holds, with its time, through a restore', async () => {
      const run = (wait: boolean) =>
        restoreEverywhere(['150', '160', 'limit', 'ready', '170'], (source) => {
          const forked = source.pipe(fork());
          const only = (text: string) => forked.pipe(filter((other) => other === text));
          const data = forked.pipe(map(Number), filter(Number.isFinite), assignTimestamps(Number));
          const limits = only('limit').pipe(map(() => 100));
          return aboveLimit(data, limits, wait ? { waitFor: only('ready') } : {}).pipe(showTime());
        });
      expect(await run(true)).to.deep.equal(['150@150/-', '160@160/149', '170@170/159']);
      expect(await run(false)).to.deep.equal(['170@170/159']);
    });

    it('keeps what it holds when a job is cut short before its first rule', async () => {
      const [storage, destroyed] = [memoryStorage(), new Subject<void>()];
      const job = (data: Observable<number>, limits: Observable<number>) =>
        aboveLimit(data.pipe(takeUntil(destroyed)), limits.pipe(takeUntil(destroyed)), { waitFor: 'first' }).pipe(
          checkpointable({ storage }),
        );
      const first = collect(job(concat(of(150), NEVER), NEVER));
      destroyed.next();
      expect(await first).to.deep.equal([]);
      expect(await collect(job(EMPTY, of(100)))).to.deep.equal([150]);
    });

    it('holds no more than maxBuffered', () => {
      const seen = watch(aboveLimit(of(1, 2, 3), NEVER, { waitFor: 'first', maxBuffered: 2 }));
      expectError(seen.error, 'BUFFER_OVERFLOW', 'the rules');
    });
  });
});

import { expect } from 'chai';
import { map, NEVER, of, Subject, take, takeUntil, throwError, timer, type Observable } from 'rxjs';
import {
  assignTimestamps,
  BarrierSubject,
  checkpointable,
  keyBy,
  mapAsync,
  memoryStorage,
  transactionalSink,
  type Keyed,
} from '../operators/index.js';
import { checklist } from '../test/support/checklist.js';
import { collect, expectError, failure, turn, watch } from '../test/support/collect.js';
import { marbles } from '../test/support/marbles.js';
import { showTime } from '../test/support/probes.js';
import { restoreEverywhere } from '../test/support/restoreEverywhere.js';

describe('mapAsync', () => {
  const DURATIONS: Record<string, number> = { a: 6, b: 2, c: 1, A: 1 };
  const slowly = (value: string) => timer(DURATIONS[value]).pipe(map(() => value));

  checklist({
    pipeline: (source, callback) => source.pipe(mapAsync((n) => (callback(), of(n, -n)), { uid: 'x' })),
    expected: [1, -1, 2, -2, 3, -3],
  });

  it(
    'keeps the order of the input by default, and completes after its last call',
    marbles(({ cold, expectObservable }) => {
      expectObservable(cold('-a-b|').pipe(mapAsync(slowly))).toBe('-------(ab|)');
    }),
  );

  it(
    "with order: 'none', emits as calls end",
    marbles(({ cold, expectObservable }) => {
      expectObservable(cold('-a-b|').pipe(mapAsync(slowly, { order: 'none' }))).toBe('-----b-(a|)');
    }),
  );

  it(
    "with order: 'key', runs one key's calls in turn, and lets other keys pass",
    marbles(({ cold, expectObservable }) => {
      const output = cold('aAb|').pipe(
        keyBy((value) => value.toLowerCase()),
        mapAsync(({ value }) => slowly(value), { order: 'key' }),
      );
      expectObservable(output).toBe('----b-a(A|)');
    }),
  );

  it(
    'runs no more than capacity calls at once',
    marbles(({ cold, expectObservable }) => {
      const output = cold('abc|').pipe(mapAsync(slowly, { order: 'none', capacity: 2 }));
      expectObservable(output).toBe('---bc-(a|)');
    }),
  );

  it('drops no key when there are more keys than capacity', async () => {
    let running = 0;
    const call = async ({ value }: Keyed<string, string>) => {
      expect(++running).to.equal(1);
      await turn();
      running--;
      return value;
    };
    const output = of('a1', 'b1', 'a2', 'c1').pipe(
      keyBy((value) => value[0]),
      mapAsync(call, { order: 'key', capacity: 1 }),
    );
    expect(await collect(output)).to.deep.equal(['a1', 'b1', 'a2', 'c1']);
  });

  it(
    'keeps timestamps, and lets no watermark overtake a record',
    marbles(({ cold, expectObservable }) => {
      const output = cold('abc|').pipe(
        assignTimestamps((value) => ({ a: 10, b: 20, c: 15 })[value]!),
        mapAsync(slowly, { order: 'none' }),
        showTime(),
      );
      expectObservable(output).toBe('------(abc|)', { a: 'a@10/-', b: 'b@20/9', c: 'c@15/19' });
    }),
  );

  it('issues calls in flight again after a restore, each between its own watermarks', async () => {
    const output = await restoreEverywhere([10, 20, 15, 30], (source) =>
      source.pipe(
        assignTimestamps(Number),
        mapAsync(async (n) => n, { uid: 'call', capacity: 3 }),
        showTime(),
      ),
    );
    expect(output).to.deep.equal(['10@10/-', '20@20/9', '15@15/19', '30@30/19']);
  });

  it(
    'fails when a call takes too long',
    marbles(({ cold, flush }) => {
      const seen = watch(cold('ba|').pipe(mapAsync(slowly, { timeout: 5, uid: 'lookup' })));
      flush();
      expect(seen.values).to.deep.equal(['b']);
      expectError(seen.error, 'ASYNC_TIMEOUT', 'mapAsync "lookup"', '"a"', '5 ms');
    }),
  );

  it('keeps what was in flight when a run is cut short before it has made those calls again', async () => {
    const [options, destroy] = [{ storage: memoryStorage(), barriers: new BarrierSubject() }, new Subject<void>()];
    const job = (input: number[], call: (n: number) => Observable<number>, onRestore?: () => void) =>
      of(...input).pipe(mapAsync(call, { uid: 'call' }), takeUntil(destroy), checkpointable({ ...options, onRestore }));
    watch(job([1, 2], () => NEVER));
    await options.barriers.stop();
    expect(
      await collect(
        job(
          [],
          () => NEVER,
          () => destroy.next(),
        ),
      ),
    ).to.deep.equal([]);
    expect(await collect(job([], (n) => of(n)))).to.deep.equal([1, 2]);
  });

  it('saves an input as it was at the barrier, although a later step changes it in place', async () => {
    const [options, answer] = [{ storage: memoryStorage(), barriers: new BarrierSubject() }, new Subject<void>()];
    const job = (...input: { total: number }[]) =>
      of(...input).pipe(
        mapAsync(
          (order) =>
            answer.pipe(
              take(1),
              map(() => order),
            ),
          { uid: 'call' },
        ),
        map((order) => (order.total *= 2)),
        transactionalSink({ uid: 'slow', begin: () => 0, write() {}, preCommit: turn, commit() {} }),
        checkpointable(options),
      );
    const first = watch(job({ total: 5 }));
    const taken = options.barriers.checkpoint();
    answer.next();
    first.unsubscribe();
    await taken;
    const second = watch(job());
    await turn();
    answer.next();
    expect([first.values, second.values]).to.deep.equal([[10], [10]]);
  });

  it('takes a timeout that is longer than a host timer can wait', async () => {
    const output = of(1).pipe(mapAsync(() => timer(5), { timeout: Number.MAX_SAFE_INTEGER }));
    expect(await collect(output)).to.deep.equal([0]);
  });

  it('aborts its calls at an unsubscribe, an error and a stop', async () => {
    const signals: AbortSignal[] = [];
    const hanging = mapAsync((n: number, signal) => (n ? (signals.push(signal), NEVER) : throwError(() => 'no')), {
      uid: 'x',
    });
    const barriers = new BarrierSubject();
    watch(of(1).pipe(hanging)).unsubscribe();
    await failure(of(1, 0).pipe(hanging), 'CALLBACK_FAILED', 'the call for 0');
    watch(of(1).pipe(hanging, checkpointable({ storage: memoryStorage(), barriers })));
    expect(signals.map(({ aborted }) => aborted)).to.deep.equal([true, true, false]);
    await barriers.stop();
    expect(signals[2].aborted).to.equal(true);
  });

  it('fails when a source that cannot be paused overruns maxBuffered', () => {
    const source = new Subject<number>();
    const seen = watch(source.pipe(mapAsync(() => NEVER, { capacity: 2, maxBuffered: 3 })));
    for (let n = 0; n < 5; n++) source.next(n);
    expect(seen.error).to.equal(undefined);
    source.next(5);
    expectError(seen.error, 'BUFFER_OVERFLOW', 'maxBuffered');
  });

  it('refuses bad options and results', async () => {
    for (const bad of [{ capacity: 0 }, { order: 'any' }, { timeout: -1 }]) {
      await failure(of(1).pipe(mapAsync(of, bad as never)), 'BAD_OPTION', Object.keys(bad)[0]);
    }
    await failure(of(1).pipe(mapAsync((n) => of(n), { order: 'key' })), 'NOT_KEYED', 'keyBy');
    await failure(of(1).pipe(mapAsync((n) => n as never)), 'CALLBACK_FAILED', 'Promise');
  });
});

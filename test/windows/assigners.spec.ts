import { expect } from 'chai';
import { concatMap, from, map, NEVER, of, startWith, timer, type Observable } from 'rxjs';
import {
  assignTimestamps,
  calendarWindows,
  countEvictor,
  countTrigger,
  countWindows,
  globalWindows,
  keyBy,
  keyedProcess,
  keyedWindow,
  sessionWindows,
  slidingWindows,
  tumblingWindows,
  type Collector,
  type WindowAssigner,
} from '../../operators/index.js';
import { collect, expectError, failure, watch } from '../support/collect.js';
import { marbles } from '../support/marbles.js';
import { collectIds, listIds, run } from './support.js';

const oneKey = keyBy((_value: unknown) => 'a');
const counted = (assigner: WindowAssigner, options = {}) =>
  keyedWindow(assigner, { process: (values) => values.length, ...options });
const values = map(({ value }: { value: unknown }) => value);

describe('window assigners', () => {
  it('align negative timestamps as they do positive ones', async () => {
    expect(await run(tumblingWindows(7), listIds, -8, -7, -1, 0)).to.deep.equal([
      'a[-14,-7) -8',
      'a[-7,0) -7,-1',
      'a[0,7) 0',
    ]);
  });

  it('align sliding windows to the epoch, however far away that is', async () => {
    const at = 1_709_315_512_577;
    for (const options of [listIds, { aggregate: collectIds }]) {
      expect(await run(slidingWindows(1_600, 700), options, at)).to.deep.equal([
        `a[1709315511400,1709315513000) ${at}`,
        `a[1709315512100,1709315513700) ${at}`,
      ]);
    }
  });

  it('drop a record between two sliding windows, and report it only if it is late', async () => {
    expect(await run(slidingWindows(2, 10), listIds, 5, { watermark: 6 }, 6, 7, 11)).to.deep.equal([
      'late 6',
      'a[10,12) 11',
    ]);
  });

  it('merge sessions that touch, and not those a millisecond apart', async () => {
    expect(await run(sessionWindows(5), listIds, 0, 5, 11)).to.deep.equal(['a[0,10) 0,5', 'a[11,16) 11']);
  });

  it('let a late record bridge two sessions that have fired', async () => {
    const output = await run(sessionWindows(5), { ...listIds, allowedLateness: 20 }, 0, 10, { watermark: 15 }, 5);
    expect(output).to.deep.equal(['a[0,5) 0', 'a[10,15) 10', 'a[0,15) 0,10,5']);
  });

  it('place a fractional timestamp in its millisecond, and round a computed gap up', async () => {
    expect(await run(tumblingWindows(10), listIds, -0.5, 9.9)).to.deep.equal(['a[-10,0) -0.5', 'a[0,10) 9.9']);
    expect(
      await run(
        sessionWindows(() => 0.1),
        listIds,
        0.7,
        1.2,
      ),
    ).to.deep.equal(['a[0,2) 0.7,1.2']);
  });

  it("give a result the timestamp of its window's last millisecond, so that windows can follow windows", async () => {
    const output = of(1, 12, 25).pipe(
      assignTimestamps(Number),
      oneKey,
      counted(tumblingWindows(10)),
      counted(tumblingWindows(20)),
      keyedProcess({ processElement: (n, { timestamp }, out: Collector<string>) => out.collect(`${n}@${timestamp}`) }),
    );
    expect(await collect(output)).to.deep.equal(['2@19', '1@39']);
  });

  it(
    'count the same whether records come in one burst or a minute apart',
    marbles(({ expectObservable }) => {
      const counts = (source: Observable<number>) =>
        source.pipe(assignTimestamps(Number), oneKey, counted(tumblingWindows(1_000)), values);
      const times = from([100, 900, 1_000, 2_500]);
      const slowly = times.pipe(concatMap((time) => timer(60_000).pipe(map(() => time))));
      expectObservable(counts(times)).toBe('(baa|)', { a: 1, b: 2 });
      expectObservable(counts(slowly)).toBe('180s b 59999ms (aa|)', { a: 1, b: 2 });
    }),
  );

  it(
    'wait for a quiet stream, unless event time follows the clock',
    marbles(({ expectObservable }) => {
      const count = (options: object) =>
        NEVER.pipe(
          startWith(1_000),
          assignTimestamps(Number, options),
          oneKey,
          counted(tumblingWindows(10_000)),
          values,
        );
      expectObservable(count({}), '20s !').toBe('-');
      expectObservable(count({ advanceWhenIdle: 1_000 }), '20s !').toBe('9s a', { a: 1 });
    }),
  );

  it(
    'wait for a silent partition, until it is idle',
    marbles(({ expectObservable }) => {
      const count = (options: object) =>
        NEVER.pipe(
          startWith(1_000, 12_000),
          assignTimestamps(Number, { partitionBy: () => 'A', partitions: ['A', 'B'], ...options }),
          oneKey,
          counted(tumblingWindows(10_000)),
          values,
        );
      expectObservable(count({}), '20s !').toBe('-');
      expectObservable(count({ idleTimeout: 5_000 }), '20s !').toBe('5s a', { a: 1 });
    }),
  );

  it('warn once of late records that have nowhere to go', async () => {
    const warnings: unknown[] = [];
    const window = counted(tumblingWindows(10), { onWarning: (warning: unknown) => warnings.push(warning) });
    expect(await collect(of(20, 1, 2).pipe(assignTimestamps(Number), oneKey, window, values))).to.deep.equal([1]);
    expect(warnings).to.have.length(1);
    expectError(warnings[0], 'LATE_DATA', 'key "a"', 'timestamp 1', 'watermark was at 19', 'lateData');
  });

  it('warn of a global window with no trigger', () => {
    const warnings: unknown[] = [];
    const seen = watch(
      of(1).pipe(oneKey, counted(globalWindows(), { onWarning: (warning: unknown) => warnings.push(warning) })),
    );
    expect(seen).to.deep.include({ values: [], completed: true });
    expectError(warnings[0], 'WINDOW_NEVER_FIRES', 'trigger');
  });

  it('name assignTimestamps when there is no event time', async () => {
    const window = counted(tumblingWindows(10));
    await failure(of(1).pipe(oneKey, window), 'NO_EVENT_TIME', 'keyedWindow', 'assignTimestamps');
    await failure(
      of(1).pipe(assignTimestamps(Number), oneKey, counted(countWindows(1)), window),
      'NO_EVENT_TIME',
      'count',
    );
  });

  it('refuse bad arguments', async () => {
    const noMerge = { aggregate: { ...collectIds, merge: undefined } };
    const refused: [WindowAssigner<never>, object, string][] = [
      [tumblingWindows as never, listIds, 'its assigner is a function'],
      [tumblingWindows(0), listIds, 'size of tumblingWindows is 0'],
      [tumblingWindows(1.5), listIds, 'whole milliseconds'],
      [tumblingWindows(1e15), listIds, '10,000 years'],
      [tumblingWindows(10, { offset: -10 }), listIds, 'offset is -10'],
      [tumblingWindows(10, { time: 'wall' as never }), listIds, 'time is "wall"'],
      [tumblingWindows(10, { slide: 5 } as never), listIds, '"slide" is not an option'],
      [slidingWindows(10, NaN), listIds, 'slide of slidingWindows is NaN'],
      [slidingWindows(1_000_001, 1), listIds, 'a millionth'],
      [sessionWindows('5' as never), listIds, 'gap of sessionWindows is "5"'],
      [sessionWindows(5), noMerge, 'aggregate has no merge'],
      [sessionWindows(5), { ...listIds, trigger: { onElement: () => 'fire' } }, 'trigger has no onMerge'],
      [countWindows(0), listIds, 'size of countWindows is 0'],
      [countWindows(2), { ...listIds, trigger: countTrigger(1) }, 'globalWindows'],
      [calendarWindows('year' as never), listIds, 'unit of calendarWindows is "year"'],
      [calendarWindows('day', { timeZone: 'Mars/Olympus' }), listIds, 'timeZone is "Mars/Olympus"'],
      [tumblingWindows(10), {}, 'got none'],
      [tumblingWindows(10), { ...listIds, ...noMerge }, 'got aggregate and process'],
      [tumblingWindows(10), { reduce: 1 }, 'reduce is 1'],
      [tumblingWindows(10), { ...noMerge, sideOutputs: [] }, 'only process'],
      [tumblingWindows(10), { ...listIds, allowedLateness: -1 }, 'allowedLateness is -1'],
      [tumblingWindows(10), { ...listIds, purge: 'yes' }, 'purge is "yes"'],
      [tumblingWindows(10), { ...listIds, lateData: NEVER }, 'sideOutput()'],
      [tumblingWindows(10), { ...listIds, trigger: countTrigger }, 'trigger is a function'],
      [tumblingWindows(10), { ...listIds, trigger: countTrigger(0) }, 'count of countTrigger is 0'],
      [tumblingWindows(10), { ...listIds, evictor: {} }, 'evictBefore or evictAfter'],
      [tumblingWindows(10), { ...listIds, evictor: countEvictor(-1) }, 'count of countEvictor is -1'],
      [tumblingWindows(10), { ...listIds, codec: {} }, 'codec.encode'],
    ];
    for (const [assigner, options, words] of refused)
      await failure(run(assigner as never, options), 'BAD_OPTION', words);
    await failure(
      run(
        sessionWindows(() => 0),
        listIds,
        1,
      ),
      'BAD_VALUE',
      'gap function returned 0',
    );
  });
});

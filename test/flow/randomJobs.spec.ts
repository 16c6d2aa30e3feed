import { expect } from 'chai';
import fc from 'fast-check';
import { filter, lastValueFrom, map, merge, retry, Subject, takeUntil, tap, type Observable } from 'rxjs';
import {
  assignTimestamps,
  BarrierSubject,
  checkpointable,
  connectBroadcast,
  fork,
  keyBy,
  keyedCoProcess,
  keyedProcess,
  listState,
  mapAsync,
  mapState,
  memoryStorage,
  replayableFrom,
  sideOutput,
  type Collector,
  type KeyedContext,
} from '../../operators/index.js';
import { Ledger } from '../support/ledger.js';

// A crash may change how concurrent streams interleave. So every stateful step here waits for the watermark and then
// sums up: its results depend on its whole input and on correct watermarks, and on nothing else.

type Stream = Observable<number>;
const state = { waiting: mapState<number, number>(), totals: listState<number>() };
type Context = KeyedContext<number, typeof state>;

const byKey = keyBy((n: number) => n % 3);

function addToBucket(n: number, { state, timers, timestamp, watermark }: Context, _out: Collector<number>): void {
  expect(timestamp, 'no record is late').to.be.above(watermark);
  const due = timestamp! | 3;
  state.waiting.put(due, (state.waiting.get(due) ?? 0) + n);
  timers.registerEventTime(due);
}

function closeBucket(due: number, { state }: Context): number {
  state.totals.add(state.waiting.get(due)!);
  state.waiting.remove(due);
  return state.totals.get().reduce((hash, total) => (hash * 31 + total) % 9_973);
}

const onTimer = (due: number, ctx: Context, out: Collector<number>) => out.collect(closeBucket(due, ctx));

async function after<T>(ticks: number, value: T): Promise<T> {
  while (ticks-- > 0) await Promise.resolve();
  return value;
}

const asynchronous = (order: 'input' | 'none') => (a: Stream, _b: Stream, uid: string) => [
  a.pipe(mapAsync((n) => after(n % 7, n + 1), { uid, order, capacity: 3 })),
];

const STEPS: Record<string, (a: Stream, b: Stream, uid: string) => Stream[]> = {
  stock: (a) => [
    a.pipe(
      filter((n) => n % 4 > 0),
      map((n) => n * 3),
    ),
  ],
  merge: (a, b) => [merge(a, b)],
  keyed: (a, _b, uid) => [a.pipe(byKey, keyedProcess({ uid, state, processElement: addToBucket, onTimer }))],
  sideOutput(a, _b, uid) {
    const side = sideOutput<number>();
    const split = (due: number, ctx: Context, out: Collector<number>) => {
      const result = closeBucket(due, ctx);
      return result % 2 ? ctx.output(side, result) : out.collect(result);
    };
    return [
      a.pipe(byKey, keyedProcess({ uid, state, sideOutputs: [side], processElement: addToBucket, onTimer: split })),
      side,
    ];
  },
  twoInputs: (a, b, uid) => [
    a.pipe(
      byKey,
      keyedCoProcess(b.pipe(byKey), {
        uid,
        state,
        processElement1: addToBucket,
        processElement2: addToBucket,
        onTimer,
      }),
    ),
  ],
  broadcast: (a, _b, uid) => [
    a.pipe(
      byKey,
      connectBroadcast(
        replayableFrom([2, 5], { uid: `${uid} rules` }).pipe(mapAsync((n) => after(20, n), { uid: `${uid} load` })),
        {
          uid,
          state,
          broadcastState: { factors: mapState<number, true>() },
          waitFor: 'complete',
          processBroadcastElement: (factor, { broadcast }) => broadcast.factors.put(factor, true),
          processElement: (n, ctx, out: Collector<number>) =>
            addToBucket(
              [...ctx.broadcast.factors.keys()].reduce((product, factor) => product * factor, n),
              ctx,
              out,
            ),
          onTimer,
        },
      ),
    ),
  ],
  ordered: asynchronous('input'),
  unordered: asynchronous('none'),
  keyOrdered: (a, _b, uid) => [
    a.pipe(
      byKey,
      mapAsync(({ value }) => after(value % 5, value), { uid, order: 'key', capacity: 4 }),
    ),
  ],
};

const plans = fc.record({
  sources: fc.array(fc.array(fc.nat(99), { minLength: 4, maxLength: 16 }), { minLength: 1, maxLength: 2 }),
  steps: fc.array(fc.tuple(fc.constantFrom(...Object.keys(STEPS)), fc.nat(), fc.nat()), { minLength: 1, maxLength: 6 }),
  reversed: fc.boolean(),
});
type Plan = typeof plans extends fc.Arbitrary<infer T> ? T : never;
type Fault = 'none' | 'checkpoint' | 'crash' | 'stop' | 'takeUntil';

/** Runs the plan to its end. Each time that a record passes any edge of the graph, the next fault happens. */
async function committedBy({ sources, steps, reversed }: Plan, faults: Fault[]): Promise<string[]> {
  const [ledger, barriers, storage] = [new Ledger<string>(), new BarrierSubject(), memoryStorage()];
  const [crash, destroy] = [new Error('crash'), new Subject<void>()];
  let interrupted: boolean;
  const edge = (stream: Stream) =>
    stream.pipe(
      tap(() => {
        const fault = faults.shift();
        if (fault === 'checkpoint') barriers.next();
        if (fault === 'crash') throw crash;
        if (fault === 'stop') barriers.stop().catch(() => undefined);
        if (fault === 'takeUntil') destroy.next();
        interrupted ||= fault === 'stop' || fault === 'takeUntil';
      }),
      fork(),
    );
  const streams = sources.map((values, index) =>
    replayableFrom([...values.entries()], { uid: `source ${index}` }).pipe(
      takeUntil(destroy),
      assignTimestamps(([position, value]) => position + (value % 3), { maxOutOfOrderness: 2 }),
      map(([, value]) => value),
      edge,
    ),
  );
  steps.forEach(([kind, a, b], index) => {
    streams.push(...STEPS[kind](streams[a % streams.length], streams[b % streams.length], `step ${index}`).map(edge));
  });
  const labelled = streams.map((stream, index) => stream.pipe(map((n) => `${index}: ${n}`)));
  const job = merge(...(reversed ? labelled.reverse() : labelled)).pipe(
    ledger.sink(),
    checkpointable({ storage, barriers, onWarning() {} }),
  );
  const onlyCrashes = (error: unknown) => (error === crash ? Promise.resolve() : Promise.reject(error));
  do {
    interrupted = false;
    await lastValueFrom(job.pipe(retry({ delay: onlyCrashes })), { defaultValue: '' });
  } while (interrupted);
  return ledger.committed.sort();
}

describe('random job graphs', () => {
  it('commit the same results when crashed or stopped at random points as when unbroken', () => {
    const fault = fc.oneof(
      { arbitrary: fc.constant<Fault>('none'), weight: 12 },
      { arbitrary: fc.constant<Fault>('checkpoint'), weight: 3 },
      { arbitrary: fc.constant<Fault>('crash'), weight: 1 },
      { arbitrary: fc.constantFrom<Fault>('stop', 'takeUntil'), weight: 1 },
    );
    const property = fc.asyncProperty(plans, fc.array(fault, { maxLength: 200, size: 'max' }), async (plan, faults) => {
      const unbroken = await committedBy(plan, []);
      expect(unbroken.length).to.be.at.least(plan.sources.flat().length);
      expect(await committedBy(plan, [...faults])).to.deep.equal(unbroken);
    });
    return fc.assert(property, { seed: 1, numRuns: Number(process.env.RUNS ?? 200) });
  });
});

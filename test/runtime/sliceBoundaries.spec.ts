import { expect } from 'chai';
import fc from 'fast-check';
import { filter, lastValueFrom, map, merge, mergeAll, tap, type Observable } from 'rxjs';
import sinon from 'sinon';
import * as stateful from '../../operators/index.js';
import { assignTimestamps, BarrierSubject, checkpointable, fork, keyBy, mapState } from '../../operators/index.js';
import type { Collector, KeyedContext } from '../../operators/index.js';
import { Ledger } from '../support/ledger.js';
import { diskLikeStorage, Stopwatch } from '../support/stopwatch.js';

// Every step here is sensitive to order: its results change if a record and a watermark swap places.

type Stream = Observable<number>;
const mix = (...numbers: number[]) =>
  numbers.reduce((hash, n) => (hash * 31 + (Number.isFinite(n) ? n : 7) + 99) % 9_973, 1);
const byKey = keyBy((n: number) => n % 5);
const state = { hash: stateful.valueState<number>({ ttl: { duration: 6, time: 'event' } }) };
type Context = KeyedContext<number, typeof state>;

function note(n: number, { state, timestamp, watermark }: Context): number {
  state.hash.update(mix(state.hash.value() ?? 0, n, timestamp!, watermark));
  return state.hash.value()!;
}

function setTimers(n: number, ctx: Context, _out: Collector<number>) {
  for (const delay of [note(n, ctx) % 4, 3, 8]) ctx.timers.registerEventTime(ctx.timestamp! + delay);
}

const onTimer = (time: number, ctx: Context, out: Collector<number>) => out.collect(note(time, ctx));
const values = map(({ value }: { value: number }) => value);

const STEPS: Record<string, (a: Stream, b: Stream, uid: string) => Stream[]> = {
  filter: (a) => [a.pipe(filter((n) => n % 4 > 0))],
  merge: (a, b) => [merge(a, b)],
  timers: (a, _b, uid) => [a.pipe(byKey, stateful.keyedProcess({ uid, state, processElement: setTimers, onTimer }))],
  twoInputs(a, b, uid) {
    const callbacks = { processElement1: setTimers, processElement2: setTimers, onTimer };
    return [a.pipe(byKey, stateful.keyedCoProcess(b.pipe(byKey), { uid, state, ...callbacks }))];
  },
  sliding(a, _b, uid) {
    const lateData = stateful.sideOutput<stateful.Keyed<number, number>>();
    const options = { uid, lateData, allowedLateness: 2, reduce: (x: number, y: number) => mix(x, y) };
    return [a.pipe(byKey, stateful.keyedWindow(stateful.slidingWindows(6, 3), options), values), lateData.pipe(values)];
  },
  sessions(a, _b, uid) {
    const process = (all: number[]) => mix(...all);
    return [a.pipe(byKey, stateful.keyedWindow(stateful.sessionWindows(3), { uid, process }), values)];
  },
  waitingForRules(a, _b, uid) {
    const rules = stateful.replayableFrom([1], { uid: `${uid} rules` });
    const options = { uid, state, broadcastState: { rules: mapState() }, waitFor: 'complete' as const };
    const callbacks = { processBroadcastElement() {}, processElement: setTimers, onTimer };
    return [a.pipe(byKey, stateful.connectBroadcast(rules, { ...options, ...callbacks }))];
  },
};

const pages = fc.array(fc.array(fc.nat(99), { minLength: 1, maxLength: 3 }), { minLength: 3, maxLength: 10 });
const plans = (sources: number, steps: string[]) =>
  fc.record({
    sources: fc.array(pages, { minLength: 1, maxLength: sources }),
    steps: fc.array(fc.tuple(fc.constantFrom(...steps), fc.nat(), fc.nat()), { minLength: 1, maxLength: 4 }),
    reversed: fc.boolean(),
    maxDrift: fc.option(fc.nat(5), { nil: undefined }),
    /** The time that each record takes to cross an edge of the graph. */
    costs: fc.array(fc.constantFrom(0, 0, 1, 5, 5), { minLength: 1, maxLength: 20 }),
  });
type Plan = ReturnType<typeof plans> extends fc.Arbitrary<infer T> ? T : never;
type Fault = 'none' | 'checkpoint' | 'crash' | 'stop';

/** What the job commits, in order. One of `faults` happens in each turn of the event loop. */
async function committedBy(plan: Plan, costs: number[], faults: Fault[] = []): Promise<string[]> {
  const [stopwatch, ledger, storage] = [new Stopwatch(), new Ledger<string>(), diskLikeStorage()];
  let crossed = 0;
  const edge = (stream: Stream) =>
    stream.pipe(
      tap(() => stopwatch.spend(costs[crossed++ % costs.length])),
      fork(),
    );
  for (let finished = false; !finished;) {
    const streams = plan.sources.map((pages, index) =>
      stateful
        .replayableFrom(
          pages.map((page, at) => page.map((n) => [3 * at + (n % 7), n])),
          { uid: `source ${index}` },
        )
        .pipe(
          mergeAll(),
          assignTimestamps(([time]) => time, { uid: `time ${index}`, maxOutOfOrderness: 1 }),
          map(([, n]) => n),
          edge,
        ),
    );
    plan.steps.forEach(([kind, a, b], index) => {
      streams.push(...STEPS[kind](streams[a % streams.length], streams[b % streams.length], `step ${index}`).map(edge));
    });
    const labelled = streams.map((stream, index) => stream.pipe(map((n) => `${index}: ${n}`)));
    const [barriers, crash] = [new BarrierSubject(), new Error('crash')];
    const onCheckpoint = (info: stateful.CheckpointInfo) => (finished = info.finished);
    const job = merge(...(plan.reversed ? labelled.reverse() : labelled)).pipe(
      ledger.sink(),
      checkpointable({ storage, barriers, maxDrift: plan.maxDrift, onCheckpoint, onWarning() {} }),
    );
    const ended = lastValueFrom(job, { defaultValue: '' }).catch((error) => expect(error).to.equal(crash));
    await stopwatch.until(ended, () => {
      const fault = barriers.job?.phase === 'running' ? faults.shift() : 'none';
      if (fault === 'checkpoint') barriers.next();
      if (fault === 'crash') barriers.error(crash);
      if (fault === 'stop') barriers.stop().catch(() => undefined);
    });
  }
  sinon.restore();
  return ledger.committed;
}

describe('where slices end', () => {
  const runs = { seed: 1, numRuns: Number(process.env.RUNS ?? 100) };
  afterEach(() => sinon.restore());

  it('changes neither the results of a job nor their order', () => {
    const property = fc.asyncProperty(plans(3, Object.keys(STEPS)), async (plan) => {
      const unbroken = await committedBy(plan, [0]);
      expect(unbroken.length).to.be.at.least(plan.sources.flat(2).length);
      expect(await committedBy(plan, plan.costs)).to.deep.equal(unbroken);
    });
    return fc.assert(property, runs);
  });

  it('is a place for a checkpoint, from which a job goes on as if it had not crashed or stopped', () => {
    const fault = fc.constantFrom<Fault>('none', 'none', 'checkpoint', 'checkpoint', 'crash', 'stop');
    const steps = Object.keys(STEPS).filter((name) => name !== 'waitingForRules');
    const property = fc.asyncProperty(
      plans(1, steps),
      fc.array(fault, { maxLength: 60, size: 'max' }),
      async (plan, faults) => {
        const unbroken = await committedBy(plan, [0]);
        expect((await committedBy(plan, plan.costs, [...faults])).sort()).to.deep.equal(unbroken.sort());
      },
    );
    return fc.assert(property, runs);
  });
});

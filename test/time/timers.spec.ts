import { expect } from 'chai';
import fc from 'fast-check';
import { NEVER, range, take, tap, type Observable } from 'rxjs';
import sinon from 'sinon';
import {
  assignTimestamps,
  BarrierSubject,
  checkpointable,
  keyBy,
  keyedProcess,
  memoryStorage,
  type Collector,
} from '../../operators/index.js';
import { collect, turn, watch } from '../support/collect.js';
import { restoreEverywhere } from '../support/restoreEverywhere.js';

describe('timers', () => {
  afterEach(() => sinon.restore());

  it('fire as a sorted list of them would, with a restore at every position', () => {
    const time = fc.integer({ min: -5, max: 20 });
    const step = fc.record({
      key: fc.integer({ min: 0, max: 3 }),
      at: time,
      set: fc.array(time),
      unset: fc.array(time),
    });
    type Step = typeof step extends fc.Arbitrary<infer T> ? T : never;

    function model(steps: Step[], disorder: number): string[] {
      const output: string[] = [];
      let timers: [time: number, key: number][] = [];
      let watermark = -Infinity;
      const advance = (to: number) => {
        if (to <= watermark) return;
        watermark = to;
        timers.sort((a, b) => a[0] - b[0] || a[1] - b[1]);
        output.push(...timers.filter(([due]) => due <= to).map(([due, key]) => `${key}!${due}/${to}`));
        timers = timers.filter(([due]) => due > to);
      };
      for (const { key, at, set, unset } of steps) {
        output.push(`${key}@${at}/${watermark}`);
        timers = timers.filter(([due, owner]) => owner !== key || ![...set, ...unset].includes(due));
        for (const due of new Set(set)) if (!unset.includes(due)) timers.push([due, key]);
        advance(at - disorder - 1);
      }
      advance(Infinity);
      return output;
    }

    const property = fc.asyncProperty(fc.array(step, { maxLength: 8 }), fc.nat(3), async (steps, maxOutOfOrderness) => {
      const output = await restoreEverywhere(steps, (source) =>
        source.pipe(
          assignTimestamps(({ at }) => at, { maxOutOfOrderness }),
          keyBy(({ key }) => key),
          keyedProcess({
            uid: 'timers',
            processElement({ set, unset }, { key, timestamp, watermark, timers }, out: Collector<string>) {
              out.collect(`${key}@${timestamp}/${watermark}`);
              set.forEach(timers.registerEventTime);
              unset.forEach(timers.deleteEventTime);
            },
            onTimer: (due, { key, watermark }, out) => out.collect(`${key}!${due}/${watermark}`),
          }),
        ),
      );
      expect(output).to.deep.equal(model(steps, maxOutOfOrderness));
    });
    return fc.assert(property, { seed: 1, numRuns: 100 });
  });

  it('that came due during a long stop fire once each, in order, in slices that a checkpoint may cut', async () => {
    const COUNT = 20_000;
    const clock = sinon.useFakeTimers({ now: 0, toFake: ['Date'] });
    const options = { storage: memoryStorage(), barriers: new BarrierSubject(), onComplete: 'suspend' } as const;
    const job = (source: Observable<number>, fired: (time: number) => unknown = () => undefined) =>
      source.pipe(
        keyBy((n) => n),
        keyedProcess({
          uid: 'timers',
          processElement: (n, { timers }, _out: Collector<number>) =>
            timers.registerProcessingTime(1e9 + ((n * 7) % COUNT)),
          onTimer: (time, _ctx, out) => out.collect(time - 1e9),
        }),
        tap(fired),
        checkpointable(options),
      );
    await collect(job(range(0, COUNT)));
    clock.setSystemTime(2e9);

    let firedInAll = 0;
    await collect(job(NEVER, () => firedInAll++).pipe(take(10)));
    await turn();
    expect(firedInAll).to.equal(10);

    let turned = false;
    const stopMidway = (time: number) => {
      if (time === 0) setImmediate(() => (turned = true));
      if (time === COUNT / 2) void options.barriers.stop();
    };
    const before = await collect(job(NEVER, stopMidway));
    expect(turned).to.equal(true);
    expect(before.length).to.be.within(COUNT / 2, COUNT - 1);
    const after = await collect(job(NEVER, (time) => time === COUNT - 1 && options.barriers.stop()));
    expect([...before, ...after]).to.deep.equal(Array.from({ length: COUNT }, (_, n) => n));

    const seen = watch(job(NEVER));
    await options.barriers.stop();
    expect(seen.values).to.deep.equal([]);
  });
});

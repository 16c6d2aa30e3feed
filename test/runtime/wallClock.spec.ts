import { expect } from 'chai';
import { Subject } from 'rxjs';
import sinon from 'sinon';
import * as stateful from '../../operators/index.js';
import { BarrierSubject, checkpointable, keyBy, memoryStorage } from '../../operators/index.js';
import { watch } from '../support/collect.js';

const [START, HOUR] = [1_700_000_000_000, 3_600_000];

describe('a wall clock that steps', () => {
  let clock: sinon.SinonFakeTimers;
  let source: Subject<number>;
  const step = (by: number) => clock.setSystemTime(Date.now() + by);
  beforeEach(() => {
    clock = sinon.useFakeTimers({ now: START });
    // Without this mark they pass for the host's own timers, which is the case that matters here.
    Reflect.deleteProperty(setInterval, 'clock');
    source = new Subject();
  });
  afterEach(() => sinon.restore());

  for (const by of [-HOUR, HOUR]) {
    it(`by ${by} changes neither the interval of checkpoints, nor their pauses, timeouts and durations`, async () => {
      const [storage, taken] = [memoryStorage(), [] as number[][]];
      const acquire = async () => {
        const lease = await storage.acquire();
        const write = (name: string, bytes: Uint8Array) =>
          new Promise((done) => setTimeout(done, 30)).then(() => lease.write(name, bytes));
        return { ...lease, write };
      };
      const onCheckpoint = ({ durationMs }: stateful.CheckpointInfo) => taken.push([performance.now(), durationMs]);
      const seen = watch(
        source.pipe(
          checkpointable({ storage: { ...storage, acquire }, interval: 100, minPause: 90, timeout: 50, onCheckpoint }),
        ),
      );
      for (const at of [50, 110, 150]) setTimeout(() => step(by), at);
      await clock.tickAsync(400);
      expect([seen.error, taken]).to.eql([
        undefined,
        [
          [130, 30],
          [250, 30],
          [370, 30],
        ],
      ]);
      seen.unsubscribe();
    });

    it(`by ${by} is not taken for silence, nor hides it`, () => {
      const windows = stateful.keyedWindow(stateful.tumblingWindows(5_000), {
        reduce: (a: number, b: number) => a + b,
      });
      const seen = watch(
        source.pipe(
          stateful.assignTimestamps((n) => n, { advanceWhenIdle: 1_000 }),
          keyBy(() => 0),
          windows,
        ),
      );
      source.next(1);
      step(by);
      clock.tick(2_000);
      source.next(2_500);
      clock.tick(2_400);
      expect(seen.values).to.eql([]);
      clock.tick(200);
      expect(seen.values.map(({ value }) => value)).to.eql([2_501]);
      seen.unsubscribe();
    });
  }

  it('back fires no timer early', () => {
    const seen = watch(source.pipe(keyBy(Number), stateful.keyedTimeout(1_000)));
    source.next(1);
    step(-10_000);
    clock.tick(10_999);
    expect(seen.values).to.eql([]);
    clock.tick(1);
    expect(seen.values).to.have.length(1);
  });

  it('forward is noticed within two seconds', () => {
    const seen = watch(source.pipe(keyBy(Number), stateful.keyedTimeout(HOUR)));
    source.next(1);
    clock.tick(5_000);
    step(HOUR);
    clock.tick(2_000);
    expect(seen.values).to.have.length(1);
  });

  for (const restart of ['never', 'after the step', 'around the step']) {
    it(`back closes no window twice, if the job restarts ${restart}`, async () => {
      const [storage, barriers, results] = [memoryStorage(), new BarrierSubject(), [] as number[][]];
      const sums = stateful.keyedWindow(stateful.tumblingWindows(1_000, { time: 'processing' }), {
        uid: 'sums',
        reduce: (a: number, b: number) => a + b,
      });
      const start = () =>
        source
          .pipe(
            keyBy(() => 0),
            sums,
            checkpointable({ storage, barriers }),
          )
          .subscribe(({ start, value }) => results.push([start - START, value]));
      start();
      source.next(1);
      clock.tick(1_200);
      if (restart === 'around the step') await barriers.stop();
      step(-1_000);
      if (restart === 'after the step') await barriers.stop();
      if (restart !== 'never') start();
      source.next(2);
      clock.tick(1_000);
      source.next(4);
      clock.tick(1_000);
      expect(results).to.eql([
        [0, 1],
        [1_000, 6],
      ]);
      await barriers.stop();
    });
  }
});

import { expect } from 'chai';
import { from, map, merge } from 'rxjs';
import {
  continuousEventTimeTrigger,
  countEvictor,
  countTrigger,
  deltaEvictor,
  globalWindows,
  keyBy,
  keyedWindow,
  sessionWindows,
  sideOutput,
  slidingWindows,
  timeEvictor,
  tumblingWindows,
  type Collector,
  type Trigger,
  type TriggerContext,
  type WindowAssigner,
} from '../../operators/index.js';
import { collect, failure } from '../support/collect.js';
import { restoreEverywhere } from '../support/restoreEverywhere.js';
import { collectIds, listIds, run, stepsOf, timed, windowOver, type Row, type Step } from './support.js';

const tens = tumblingWindows(10);
const restored = (assigner: WindowAssigner, options: object, ...steps: (number | Step)[]) =>
  restoreEverywhere(stepsOf(...steps), windowOver(assigner, { ...listIds, ...options }));

describe('triggers', () => {
  it('add up counts when sessions merge', async () => {
    const options = { trigger: countTrigger(4), purge: true };
    expect(await restored(sessionWindows(3_000), options, 10, 1_000, 2_500, 6_000, 6_500, 7_000, 4_500)).to.deep.equal([
      'a[10,10000) 10,1000,2500,6000,6500,7000,4500',
    ]);
  });

  it('give early results at each interval, then at the end and for late records', async () => {
    const options = { trigger: continuousEventTimeTrigger(4), allowedLateness: 5 };
    expect(await restored(tens, options, 1, { watermark: 4 }, 5, { watermark: 9 }, 2)).to.deep.equal([
      'a[0,10) 1',
      'a[0,10) 1,5',
      'a[0,10) 1,5',
      'a[0,10) 1,5,2',
    ]);
  });

  it('keep the earliest interval when sessions merge', async () => {
    const options = { trigger: continuousEventTimeTrigger(4), purge: true };
    const output = await restored(sessionWindows(5), options, 1, 11, 6, { watermark: 4 }, 7);
    expect(output).to.deep.equal(['a[1,16) 1,11,6', 'a[1,16) 7']);
  });

  it('fire a global window once at the end of input, however many intervals remain', async () => {
    const options = { trigger: continuousEventTimeTrigger(4) };
    expect(await restored(globalWindows(), options, 1, { watermark: 4 }, 5)).to.deep.equal(['a 1', 'a 1,5']);
  });

  it('may fire more often at the end of input than a looping timer is allowed to', async () => {
    expect(
      await run(tumblingWindows(10_100), { ...listIds, trigger: continuousEventTimeTrigger(1) }, 0),
    ).to.have.length(10_099);
  });

  describe("of the user's own", () => {
    /** Fires 3 after the latest record, unless another comes first. */
    const whenQuiet: Trigger<Row, number> = {
      onElement({ at }, { state, timers }) {
        timers.deleteEventTime(state.value() ?? 0);
        timers.registerEventTime(at + 3);
        state.update(at + 3);
        return 'continue';
      },
      onEventTime: (time, { state }) => (time === state.value() ? 'fire-and-purge' : 'continue'),
    };

    it('have state and timers for each window, which end with it', async () => {
      const output = await restored(slidingWindows(10, 5), { trigger: whenQuiet }, 5, { watermark: 8 }, 9, 11);
      expect(output).to.deep.equal(['a[0,10) 5', 'a[5,15) 5', 'a[5,15) 9,11', 'a[10,20) 11']);
    });

    it('see the timer that closes a window, and cannot delete it', async () => {
      const trigger: Trigger = {
        onElement: (_row, { timers, end }) => (timers.deleteEventTime(end - 1), 'continue'),
        onEventTime: () => 'fire',
      };
      expect(await restored(tens, { trigger }, 1)).to.deep.equal(['a[0,10) 1']);
    });

    it('can purge without firing', async () => {
      const trigger: Trigger<Row> = { onElement: ({ id }) => (id === 2 ? 'purge' : 'fire') };
      expect(await restored(tens, { trigger }, 1, 2, 3)).to.deep.equal(['a[0,10) 1', 'a[0,10) 3']);
    });

    it('fail clearly when they misbehave', async () => {
      const withTrigger = (trigger: object) => run(globalWindows(), { ...listIds, trigger }, 1);
      const again = (_: unknown, { timers }: TriggerContext<never>) => (timers.registerEventTime(5), 'continue');
      await failure(withTrigger({ onElement: () => true }), 'BAD_VALUE', 'trigger.onElement returned true');
      await failure(withTrigger({ onElement: async () => 'fire' }), 'ASYNC_CALLBACK', 'trigger.onElement');
      await failure(withTrigger({ onElement: again, onEventTime: again }), 'TIMER_LOOP');
      const noTime: Trigger = { onElement: (_row, { timers }) => (timers.registerEventTime(NaN), 'continue') };
      await failure(withTrigger(noTime), 'BAD_TIMESTAMP', 'NaN');
    });
  });
});

describe('evictors', () => {
  const everyRow = { trigger: countTrigger(1) };
  const rowsIn = async (options: object, ...rows: number[]) =>
    (await restored(tens, { ...everyRow, ...options }, ...rows)).map((line) => line.split(' ')[1]);

  it('keep the last few, before or after the result', async () => {
    expect(await rowsIn({ evictor: countEvictor(1) }, 1, 2, 3)).to.deep.equal(['1', '2', '3']);
    expect(await rowsIn({ evictor: countEvictor(1, { after: true }) }, 1, 2, 3)).to.deep.equal(['1', '1,2', '2,3']);
  });

  it('keep what is recent, or near the last value', async () => {
    expect(await rowsIn({ evictor: timeEvictor(3) }, 5, 2, 3)).to.deep.equal(['5', '5', '5,3']);
    const near = deltaEvictor(3, (row: Row, last: Row) => Math.abs(row.id - last.id));
    expect(await rowsIn({ evictor: near }, 5, 2, 3)).to.deep.equal(['5', '2', '2,3']);
  });

  it('may leave nothing, which still has a result unless it is reduced', async () => {
    const evictor = { evictBefore: () => [] };
    expect(await run(tens, { ...listIds, evictor }, 1)).to.deep.equal(['a[0,10) ']);
    expect(await run(tens, { aggregate: collectIds, evictor }, 1)).to.deep.equal(['a[0,10) ']);
    expect(await run(tens, { reduce: (row: Row) => row, evictor }, 1)).to.deep.equal([]);
  });

  it('must return the elements to keep', () =>
    failure(run(tens, { ...listIds, evictor: { evictAfter() {} } }, 1), 'BAD_VALUE', 'evictAfter returned undefined'));
});

describe('window functions', () => {
  it('process emits any number of results, sends to side outputs and may change its array', async () => {
    const sizes = sideOutput<string>();
    const results = from(stepsOf(1, 2)).pipe(
      timed(),
      keyBy(({ key }) => key),
      keyedWindow(tens, {
        trigger: countTrigger(1),
        sideOutputs: [sizes],
        process(rows, { key, start, end, timestamp, output }, out: Collector<number>) {
          output(sizes, `${key} ${start} ${end} ${timestamp}: ${rows.length}`);
          for (const { id } of rows.splice(0)) out.collect(id);
        },
      }),
      map(({ value }) => value),
    );
    expect(await collect(merge(sizes, results))).to.deep.equal(['a 0 10 9: 1', 1, 'a 0 10 9: 2', 1, 2]);
  });

  it('are named, with the key, when they throw', async () => {
    const fail = () => {
      throw new Error('no');
    };
    const failing = {
      reduce: { reduce: fail },
      process: { process: fail },
      ...Object.fromEntries(
        Object.keys(collectIds).map((name) => [name, { aggregate: { ...collectIds, [name]: fail } }]),
      ),
    };
    for (const [name, options] of Object.entries(failing)) {
      await failure(
        run(sessionWindows(2), options, 0, 4, 2),
        'CALLBACK_FAILED',
        `"window": ${name} for key "a" threw: no`,
      );
    }
  });

  it('must be synchronous, and return what they accumulate', async () => {
    await failure(run(tens, { process: async () => 1 }, 1), 'ASYNC_CALLBACK', 'process');
    await failure(run(tens, { aggregate: { ...collectIds, add() {} } }, 1), 'BAD_VALUE', 'add returned undefined');
    await failure(run(tens, { reduce() {} }, 1, 2), 'BAD_VALUE', 'reduce returned undefined');
  });

  it('cannot emit after they have returned', async () => {
    let kept: Collector<number>;
    await run(tens, { process: (_rows: Row[], _ctx: unknown, out: Collector<number>) => void (kept = out) }, 1);
    expect(() => kept.collect(1)).to.throw('outside the callback');
  });
});

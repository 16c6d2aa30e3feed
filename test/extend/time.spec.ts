import { expect } from 'chai';
import { delay, filter, map, merge, of, startWith, Subject, take, type Observable } from 'rxjs';
import sinon from 'sinon';
import { PartitionWatermarks, type RuntimeContext } from '../../operators/extend.js';
import {
  BarrierSubject,
  fork,
  keyBy,
  listState,
  memoryStorage,
  sideOutput,
  valueState,
  type Keyed,
} from '../../operators/index.js';
import { collect, failure, turn, watch } from '../support/collect.js';
import { alarmAfter, showTime } from '../support/probes.js';
import { restoreEverywhere } from '../support/restoreEverywhere.js';
import { ignore, job, mine, spy, stamped } from './support.js';

async function seenAfter(source: Observable<unknown>): Promise<string> {
  const log: string[] = [];
  await collect(source.pipe(spy(log)));
  return log.join(' ');
}

describe('time in an operator of your own', () => {
  const byParity = keyBy((n: number) => n % 2);

  it("gives a result its record's timestamp, its timer's, or the one that it names", async () => {
    const echo = mine<[Keyed<number, number>]>((ctx) => ({
      inputs: [{ processKeyed: (n) => (ctx.emit('a'), ctx.emit('b', n + 1), ctx.timers.registerEventTime(n + 2)) }],
      onTimer: () => ctx.emit('t'),
    }));
    expect(await seenAfter(of(10, 20).pipe(stamped(), byParity, echo))).to.equal(
      'a@10 b@11 w9 a@20 b@21 t@12 w19 t@22',
    );
  });

  it('passes on the lack of a timestamp', async () => {
    const pass = mine(({ emit }) => ({ inputs: [{ process: emit }] }));
    expect(await seenAfter(of(5).pipe(stamped(), startWith(0), pass))).to.equal('0@NaN 5@5 w4');
  });

  it('refuses a record that has lost its timestamp only if it reads time', async () => {
    const lost = merge(of(5).pipe(stamped()), of(6).pipe(delay(1)));
    const pass = (more = {}) => mine(({ emit }) => ({ inputs: [{ process: emit }], ...more }));
    expect(await collect(lost.pipe(pass()))).to.deep.equal([5, 6]);
    for (const more of [{ descriptor: { eventTime: 'reads' } }, { onTimer() {} }, { onWatermark() {} }])
      await failure(lost.pipe(pass(more)), 'RECORD_OUT_OF_BAND', 'mine "id"');
  });

  it('follows the lower watermark of two inputs, which share keyed state', async () => {
    const pairing = mine<[Keyed<number, number>, Keyed<number, number>]>((ctx) => {
      const { last } = ctx.keyedState({ last: valueState<number>() });
      return {
        inputs: [{ processKeyed: (n) => last.update(n) }, { processKeyed: (n) => ctx.emit(`${last.value()}+${n}`) }],
        onWatermark: (watermark) => ctx.emit(`w${watermark}`),
      };
    });
    // A negative number goes to the right, with its size as its timestamp.
    const output = await restoreEverywhere([10, 21, -4, -15, -30, 41], (source) => {
      const all = source.pipe(fork());
      const side = (sign: number) =>
        all.pipe(
          filter((n) => Math.sign(n) === sign),
          map(Math.abs),
          stamped(`side ${sign}`),
          byParity,
        );
      return pairing(side(1), side(-1));
    });
    expect(output).to.deep.equal(['10+4', 'w3', '21+15', 'w14', '10+30', 'w20', 'w29']);
  });

  it('gives a side output timestamps and watermarks too', async () => {
    const side = sideOutput<number>();
    const aside = mine((ctx) => {
      const send = ctx.sideOutput('side', side);
      return { inputs: [{ process: (n) => (send(n), send(-n, n + 1)) }] };
    });
    const seen = seenAfter(side);
    await collect(of(10, 20).pipe(stamped(), aside));
    expect(await seen).to.equal('10@10 -10@11 w9 20@20 -20@21 w19');
  });

  it('fires a restored processing-time timer when it is due', async () => {
    const clock = sinon.useFakeTimers({ now: 0, toFake: ['Date', 'setInterval', 'clearInterval'] });
    try {
      const [source, barriers, storage] = [new Subject<number>(), new BarrierSubject(), memoryStorage()];
      const later = mine<[Keyed<number, number>]>((ctx) => ({
        inputs: [{ processKeyed: (n) => ctx.timers.registerProcessingTime(ctx.now + n) }],
        onTimer: (time) => ctx.emit(`${ctx.key} at ${time}`),
      }));
      const job$ = source.pipe(byParity, later, job({ storage, barriers }));
      watch(job$);
      source.next(101);
      await barriers.stop();
      const seen = watch(job$);
      clock.tick(100);
      expect(seen.values).to.deep.equal([]);
      clock.tick(1);
      expect(seen.values).to.deep.equal(['1 at 101']);
      seen.unsubscribe();
    } finally {
      clock.restore();
    }
  });

  describe('that holds time', () => {
    /** Emits its values in pairs, each with its own timestamp, and keeps the watermark below the one that waits. */
    const inPairs = mine((ctx) => {
      const { held } = ctx.operatorState({ held: listState<number>() });
      const flush = () => (held.get().forEach((n) => ctx.emit(n, n)), held.clear());
      return {
        descriptor: { holdsTime: true },
        inputs: [{ process: (n) => (held.add(n), held.get().length === 2 && flush()) }],
        onWatermark: (watermark) => ctx.advanceWatermark(Math.min(watermark, ...held.get().map((n) => n - 5))),
        finish: flush,
      };
    });

    it('moves time only as it says, with a restore at every position', async () => {
      const output = await restoreEverywhere([10, 20, 30], (source) => source.pipe(stamped(), inPairs, showTime()));
      expect(output).to.deep.equal(['10@10/5', '20@20/5', '30@30/25']);
    });

    it('fires its own timers by its own watermark, after the callback', async () => {
      const lagging = mine<[Keyed<number, number>]>((ctx) => ({
        descriptor: { holdsTime: true },
        inputs: [{ processKeyed: (n) => ctx.timers.registerEventTime(n) }],
        onWatermark: (watermark) => (ctx.advanceWatermark(watermark - 10), ctx.emit('moved', watermark)),
        onTimer: () => ctx.emit('timer'),
      }));
      expect(await seenAfter(of(10, 20, 30).pipe(stamped(), byParity, lagging))).to.equal(
        'moved@9 w-1 moved@19 w9 moved@29 timer@10 w19 timer@20 timer@30',
      );
    });

    it('hears of a watermark only when it has risen, and passes no idleness on by itself', () => {
      const [heard, downstream] = [[] as unknown[], [] as string[]];
      const source = handDriven();
      const holding = mine(() => ({
        descriptor: { holdsTime: true },
        inputs: [ignore],
        onWatermark: (watermark) => heard.push(watermark),
        onIdleness: (idle) => heard.push(idle),
      }));
      watch(source.output.pipe(holding, spy(downstream)));
      source.does((ctx) => (ctx.advanceWatermark(5), ctx.setIdle(true), ctx.setIdle(false)));
      expect({ heard, downstream }).to.deep.equal({ heard: [5, true, false], downstream: [] });
    });
  });

  it('replaces the time of its input if it assigns time', async () => {
    const scaled = mine((ctx) => ({
      descriptor: { eventTime: 'assigns' },
      inputs: [{ process: (n) => (ctx.emit(n, n / 10), ctx.advanceWatermark(n / 10 - 1)) }],
    }));
    expect(await seenAfter(of(100, 300, 200).pipe(stamped(), scaled))).to.equal('100@10 w9 300@30 w29 200@20');
  });
});

/** A source that assigns time, and does what the test tells it to. */
function handDriven() {
  let context: RuntimeContext;
  const output = mine<[]>((ctx) => ((context = ctx), { descriptor: { eventTime: 'assigns' } }))();
  return { output, does: (work: (ctx: RuntimeContext) => unknown) => context.run(() => work(context)) };
}

describe('a source of your own', () => {
  const LOG = [
    ['a', 10],
    ['a', 30],
    ['b', 20],
    ['b', 50],
    ['a', 40],
  ] as const;
  type Entry = (typeof LOG)[number];
  const readers = {
    synchronous: (offset: number) => LOG.slice(offset),
    async *asynchronous(offset: number) {
      for (const entry of LOG.slice(offset)) yield await turn().then(() => [entry]);
    },
    async *'in batches'(offset: number) {
      for (; offset < LOG.length; offset += 2) yield LOG.slice(offset, offset + 2);
    },
  };

  /** The output of a job that is stopped after each of these numbers of entries. */
  async function stoppedAt(stops: number[], build: (reached: (offset: number) => void) => Observable<unknown>) {
    const [storage, output] = [memoryStorage(), [] as unknown[]];
    for (const stop of [...stops, undefined]) {
      const barriers = new BarrierSubject();
      const source = build((offset) => void (offset === stop && barriers.stop()));
      output.push(...(await collect(source.pipe(job({ storage, barriers })))));
    }
    return output;
  }
  const everywhere = [[], [1], [2], [3], [4], [5], [1, 2, 3, 4, 5]];

  for (const [kind, read] of Object.entries(readers)) {
    it(`makes watermarks from its partitions, with a restore at every position (${kind})`, async () => {
      const build = (reached: (offset: number) => void) =>
        mine<[]>((ctx) => {
          const time = new PartitionWatermarks<string>();
          let offset = 0;
          for (const id of ['a', 'b']) time.add(id);
          ctx.readFrom<Entry>(
            () => read(offset),
            ([id, at]) => {
              ctx.emit(id, at);
              time.update(id, at);
              ctx.advanceWatermark(time.watermark);
              reached(++offset);
            },
          );
          const save = () => ({ offset, parts: time.all() });
          const restore = (saved?: ReturnType<typeof save>) => {
            offset = saved?.offset ?? 0;
            for (const { id, watermark } of saved?.parts ?? []) time.update(id, watermark);
          };
          return { descriptor: { eventTime: 'assigns' }, snapshotter: { save, restore } };
        })().pipe(showTime(), alarmAfter(15));
      const expected = ['a@10/-', 'a@30/-', 'b@20/-', 'b@50/20', '!25', 'a@40/30', '!35', '!45', '!55', '!65'];
      for (const stops of everywhere) expect(await stoppedAt(stops, build), `at ${stops}`).to.deep.equal(expected);
    });

    it(`has timers, and its position in operator state, with a restore at every position (${kind})`, async () => {
      const build = (reached: (offset: number) => void) =>
        mine<[]>((ctx) => {
          const { offset } = ctx.operatorState({ offset: valueState<number>() });
          const { count } = ctx.keyedState({ count: valueState<number>() });
          ctx.readFrom<Entry>(
            () => read(offset.value() ?? 0),
            ([id, at]) => {
              offset.update((offset.value() ?? 0) + 1);
              ctx.withKey(id, () => (count.update((count.value() ?? 0) + 1), ctx.timers.registerEventTime(at + 1)));
              ctx.advanceWatermark(at - 15);
              reached(offset.value()!);
            },
          );
          const onTimer = (time: number) => ctx.emit(`${ctx.key}${count.value()} at ${time}`);
          return { descriptor: { eventTime: 'assigns' }, onTimer };
        })();
      const expected = ['a2 at 11', 'b2 at 21', 'a2 at 31', 'a3 at 41', 'b2 at 51'];
      for (const stops of everywhere) expect(await stoppedAt(stops, build), `at ${stops}`).to.deep.equal(expected);
    });
  }

  it('can fall idle by a processing-time timer, while it waits for an item', async () => {
    const log: string[] = [];
    let wake: () => void;
    const source = mine<[]>((ctx) => {
      async function* items() {
        yield 1;
        await new Promise<void>((resolve) => (wake = resolve));
        yield 2;
      }
      ctx.readFrom(items, (n) => {
        ctx.emit(n, n);
        if (n === 1) ctx.withKey('silence', () => ctx.timers.registerProcessingTime(ctx.now + 5));
      });
      return { descriptor: { eventTime: 'assigns' }, onTimer: () => (ctx.setIdle(true), setImmediate(() => wake())) };
    })();
    await collect(source.pipe(spy(log)));
    expect(log).to.deep.equal(['1@1', 'idle', 'active', '2@2']);
  });

  it('holds no time back while it is idle, and does again from its next record', () => {
    const [quiet, busy, log] = [handDriven(), handDriven(), [] as string[]];
    watch(merge(quiet.output, busy.output).pipe(spy(log)));
    quiet.does((ctx) => ctx.advanceWatermark(5));
    busy.does((ctx) => ctx.advanceWatermark(10));
    quiet.does((ctx) => ctx.setIdle(true));
    quiet.does((ctx) => (ctx.emit('back', 13), ctx.advanceWatermark(12)));
    busy.does((ctx) => ctx.advanceWatermark(50));
    expect(log).to.deep.equal(['w5', 'w10', 'back@13', 'w12']);
  });

  it('closes its iterator, and reads no further, at an unsubscribe', async () => {
    const steps: unknown[] = [];
    function* endless() {
      try {
        for (let n = 0; ; n++) yield (steps.push(n), n);
      } finally {
        steps.push('closed');
      }
    }
    const source = mine<[]>((ctx) => (ctx.readFrom(endless, ctx.emit), {}))();
    expect(await collect(source.pipe(take(2)))).to.deep.equal([0, 1]);
    expect(steps).to.deep.equal([0, 1, 'closed']);
  });

  it('fails when its iterator does, or is none', async () => {
    const reading = (open: () => unknown) => mine<[]>((ctx) => (ctx.readFrom(open as never, ctx.emit), {}))();
    async function* broken() {
      yield await Promise.reject(new Error('gone'));
    }
    await failure(reading(broken), 'CALLBACK_FAILED', 'mine "id"', 'gone');
    await failure(
      reading(() => 5),
      'BAD_VALUE',
      'an iterable',
    );
  });

  it('is not opened if create fails after readFrom', async () => {
    const open = sinon.spy(() => [1]);
    await failure(mine<[]>((ctx) => (ctx.readFrom(open, ctx.emit), JSON.parse('{')))(), 'CALLBACK_FAILED');
    expect(open.called).to.equal(false);
  });
});

describe('PartitionWatermarks', () => {
  it('refuses a watermark that would stall time', () => {
    const time = new PartitionWatermarks();
    expect(() => time.add('a', NaN)).to.throw('NaN');
    expect(() => time.update('b', undefined as never)).to.throw('undefined');
    expect(time.all()).to.eql([]);
  });
});

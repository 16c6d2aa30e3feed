import { expect } from 'chai';
import { filter, map, NEVER, of, Subject, type Observable } from 'rxjs';
import * as stateful from '../../operators/index.js';
import { assignTimestamps, keyBy, keyedWindow, listState, mapState, operatorProcess } from '../../operators/index.js';
import { contentsOf, manifestOf } from '../checkpoint/support/storages.js';
import { failure } from '../support/collect.js';
import { instance, named, range, rescaled, saved } from './support.js';

type Pair = [key: number, time: number];

describe('rescale shares out', () => {
  describe('state without keys:', () => {
    const holding = (state) => (input: Observable<[string, number] | 'show'>) =>
      input.pipe(
        operatorProcess({
          uid: 'lists',
          state,
          processElement(command, ctx, out) {
            const lists = ctx.state as Record<string, stateful.ListState<number>>;
            if (command === 'show') out.collect(Object.values(lists).map((list) => list.get()));
            else lists[command[0]].add(command[1]);
          },
        }),
      );
    const adding = (name: string, items: number[]) => items.map((item) => [name, item]);
    const shown = (pipeline, to) =>
      to.map((storage) => instance(pipeline, storage)).map((job) => (job.send('show'), job.values[0]));

    it('lists in contiguous runs, each beginning where the last gave no extra', async () => {
      const pipeline = holding({ a: listState(), b: listState() });
      const from = await saved(pipeline, [...adding('a', [1]), ...adding('b', [1, 2, 3, 4])], adding('a', [2, 3, 4]));
      expect(shown(pipeline, await rescaled(from, 3))).to.eql([
        [[1, 2], [4]],
        [[3], [1, 2]],
        [[4], [3]],
      ]);
      expect(shown(pipeline, await rescaled(from, 2))).to.eql([
        [[1], [1, 2, 3, 4]],
        [[2, 3, 4], []],
      ]);
    });

    it('union lists to all, however long and with their TTL', async () => {
      const pipeline = holding({ a: stateful.unionListState({ ttl: 1e9 }) });
      const from = await saved(pipeline, adding('a', range(700)), adding('a', range(300, 700)));
      expect(shown(pipeline, await rescaled(from, 3))).to.eql(range(3).map(() => [range(1_000)]));
    });

    it('but no other kind', async () => {
      const from = await saved(holding({ total: stateful.reducingState(Math.max) }), [['total', 1]]);
      await failure(rescaled(from, 2), 'RESCALE_REFUSED', 'operatorProcess "lists"', 'state "total" is reducing state');
    });
  });

  describe('broadcast state:', () => {
    const applying = (rules: Observable<string>, waitFor?: 'first') => (input: Observable<number>) =>
      input.pipe(
        keyBy((key) => key),
        stateful.connectBroadcast(rules, {
          uid: 'rules',
          waitFor,
          broadcastState: { rules: mapState<string, boolean>() },
          processBroadcastElement: (rule, ctx) => ctx.broadcast.rules.put(rule, true),
          processElement: (key, ctx, out) => out.collect(`${key} ${[...ctx.broadcast.rules.keys()].join()}`),
        }),
      );
    const stopped = async (...jobs: ReturnType<typeof instance>[]) => {
      for (const job of jobs) await job.stop();
      return named(jobs.map((job) => job.storage));
    };

    it('a copy of old instance i mod N', async () => {
      const from = await stopped(instance(applying(of('x', 'y'))), instance(applying(of('z'))));
      const jobs = (await rescaled(from, 3)).map((storage) => instance(applying(NEVER), storage));
      expect(jobs.map((job, key) => (job.send(key), job.values[0]))).to.eql(['0 x,y', '1 z', '2 x,y']);
    });

    it('records that wait for the rules, by key', async () => {
      const from = await saved(applying(NEVER, 'first'), [0, 2, 4, 6], [1, 3]);
      const rules = new Subject<string>();
      const jobs = (await rescaled(from, 3)).map((storage) => instance(applying(rules, 'first'), storage));
      rules.next('x');
      expect(jobs.map((job) => job.values)).to.eql([['0 x', '6 x', '3 x'], ['4 x', '1 x'], ['2 x']]);
    });

    it('but not while only some have their rules', async () => {
      const from = await stopped(instance(applying(of('x'), 'first')), instance(applying(NEVER, 'first')));
      await failure(rescaled(from, 1), 'RESCALE_REFUSED', 'others still wait');
    });
  });

  describe('time:', () => {
    const counting =
      (assigner = stateful.tumblingWindows(10), call?: (value: unknown) => Observable<unknown>) =>
      (input: Observable<Pair>) =>
        input.pipe(
          assignTimestamps(([, time]) => time, { uid: 'time' }),
          keyBy(([key]) => key),
          call ? stateful.mapAsync(call, { uid: 'calls' }) : filter(() => true),
          keyedWindow(assigner, { uid: 'windows', process: (values) => [...values].length }),
          map(({ key, start, value }) => `${key}@${start}: ${value}`),
        );

    it('the lowest watermark, while the same windows are closed everywhere', async () => {
      const from = await saved(
        counting(),
        [
          [0, 5],
          [0, 19],
        ],
        [[1, 10]],
      );
      const job = instance(counting(), (await rescaled(from, 1))[0]);
      job.send([0, 6], [1, 11], [1, 20]);
      expect(job.values).to.eql(['0@10: 1', '1@10: 2']);
    });

    it('nothing, if a window could reopen; when allowed, no window closes early', async () => {
      const from = await saved(
        counting(),
        [
          [0, 5],
          [0, 10],
        ],
        [[1, 9]],
      );
      await failure(
        rescaled(from, 1),
        'RESCALE_UNEVEN_WATERMARKS',
        'keyedWindow "windows"',
        '9 in old instance 0 and 8 in instance 1',
      );
      const job = instance(counting(), (await rescaled(from, 1, { allowUnevenWatermarks: true }))[0]);
      job.send([1, 9], [1, 20]);
      expect(job.values).to.eql(['1@0: 2', '0@10: 1']);
    });

    it('the bounds of the calendar windows that are open anywhere', async () => {
      const HOUR = 3_600_000;
      const hours = counting(stateful.calendarWindows('hour'));
      const from = await saved(hours, [[0, HOUR + 5]], [[1, 5]], [[2, 6]]);
      const [storage] = await rescaled(from, 1, { allowUnevenWatermarks: true });
      const [bytes] = Object.entries(contentsOf(storage)).flatMap(([name, bytes]) =>
        /checkpoint-/.test(name) ? [bytes] : [],
      );
      expect(manifestOf(bytes).operators.find(({ uid }) => uid === 'windows')?.data).to.deep.include({
        bounds: [0, HOUR].map((start) => [start, start + HOUR]),
      });
    });

    it('nothing, if sessions are at different times or an instance has had no watermark', async () => {
      const sessions = counting(stateful.sessionWindows(10));
      await failure(rescaled(await saved(sessions, [[0, 5]], [[1, 6]]), 1), 'RESCALE_UNEVEN_WATERMARKS');
      await failure(rescaled(await saved(counting(), [[0, 5]], []), 1), 'RESCALE_UNEVEN_WATERMARKS');
    });

    it("calls in flight by key, none behind another instance's watermark", async () => {
      const from = await saved(
        counting(undefined, () => NEVER),
        [
          [0, 1],
          [0, 25],
          [2, 45],
        ],
        [
          [1, 2],
          [1, 3],
          [1, 21],
        ],
      );
      const job = instance(
        counting(undefined, (value) => of(value)),
        (await rescaled(from, 1))[0],
      );
      expect(job.values).to.eql(['0@0: 1', '1@0: 2']);
      job.send([1, 22], [1, 50]);
      expect(job.values.slice(2)).to.eql(['0@20: 1', '1@20: 2', '2@40: 1']);
    });

    it('calls without a key only as keyOfWaiting says', async () => {
      const calling = (call) => (input) => input.pipe(stateful.mapAsync(call, { uid: 'calls' }));
      const from = await saved(
        calling(() => NEVER),
        [1, 2, 3],
      );
      await failure(rescaled(from, 2), 'RESCALE_REFUSED', 'mapAsync "calls"', 'keyOfWaiting');
      const to = await rescaled(from, 2, { keyOfWaiting: (value) => value });
      expect(
        to.map(
          (storage) =>
            instance(
              calling((value) => of(value)),
              storage,
            ).values,
        ),
      ).to.eql([[2], [1, 3]]);
    });

    it('the partitions of assignTimestamps as readsPartition says', async () => {
      const pipeline = (input: Observable<Pair>) =>
        input.pipe(
          assignTimestamps(([, time]) => time, { uid: 'time', partitionBy: ([partition]) => partition }),
          operatorProcess({ uid: 'probe', processElement: (_value, ctx, out) => out.collect(ctx.watermark) }),
        );
      const from = await saved(pipeline, [[0, 10]], [[1, 20]], [[2, 30]]);
      await failure(rescaled(from, 2), 'RESCALE_REFUSED', 'readsPartition');
      const to = await rescaled(from, 2, { readsPartition: (partition, index) => partition % 2 === index });
      const jobs = to.map((storage) => instance(pipeline, storage));
      jobs.forEach((job, partition) => job.send([partition, 100], [partition, 100]));
      expect(jobs.map((job) => job.values)).to.eql([
        [9, 29],
        [9, 99],
      ]);
    });
  });

  it('positions that differ only as position says', async () => {
    const reading = (items: string) => () => stateful.replayableFrom([...items], { uid: 'letters' });
    const from = ['ab', 'abc'].map((items) => instance(reading(items)).storage);
    await failure(rescaled(from, 2), 'RESCALE_REFUSED', 'replayableFrom "letters"', 'is at 2 and instance 1 at 3');
    const to = await rescaled(from, 3, { position: (positions, index) => positions[index] });
    expect(to.map((storage) => instance(reading('abcd'), storage).values.join(''))).to.eql(['cd', 'd', 'abcd']);
  });

  describe('transactions:', () => {
    function sinks() {
      const calls: string[] = [];
      const state = { calls, down: false, next: 0 };
      const pipeline = (input) =>
        input.pipe(
          stateful.transactionalSink({
            uid: 'sink',
            begin: () => ({ id: ++state.next, rows: [] as string[] }),
            write: ({ rows }, row: string) => rows.push(row),
            commit({ rows }) {
              if (state.down) throw new Error('down');
              calls.push(...rows);
            },
          }),
        );
      return Object.assign(state, { pipeline });
    }

    async function crashedBeforeCommit(sink: ReturnType<typeof sinks>, rows: string[], end: 'stop' | 'checkpoint') {
      const jobs = rows.map(() => instance(sink.pipeline));
      sink.down = true;
      for (const [index, job] of jobs.entries()) {
        job.send(rows[index]);
        await failure(job.barriers[end](), 'CALLBACK_FAILED', 'down');
      }
      sink.down = false;
      return jobs.map((job) => job.storage);
    }

    for (const instances of [1, 2, 5]) {
      it(`each that is pending to one of ${instances}, also through a savepoint that never ran`, async () => {
        const sink = sinks();
        const four = await rescaled(await crashedBeforeCommit(sink, ['a', 'b', 'c'], 'stop'), 4);
        for (const storage of await rescaled(named(four, 'rescaled'), instances)) instance(sink.pipeline, storage);
        expect(sink.calls.sort()).to.eql(['a', 'b', 'c']);
      });
    }

    it("none of another instance's that are known to be committed", async () => {
      const sink = sinks();
      const [storage] = await rescaled(await saved(sink.pipeline, ['a'], ['b']), 1);
      expect(sink.calls.splice(0)).to.eql(['a', 'b']);
      instance(sink.pipeline, storage);
      expect(sink.calls).to.eql(['a']);
    });

    it('but not two open ones to one instance', async () => {
      const from = await crashedBeforeCommit(sinks(), ['a', 'b'], 'checkpoint');
      await failure(rescaled(from, 1), 'RESCALE_REFUSED', 'old instance 1', 'open transaction');
    });
  });
});

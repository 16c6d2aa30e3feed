import { expect } from 'chai';
import { firstValueFrom, Subject } from 'rxjs';
import {
  aggregatingState,
  checkpointable,
  connectBroadcast,
  deadLetterOutput,
  keyBy,
  listState,
  mapState,
  memoryStorage,
  reducingState,
  stateView,
  valueState,
} from 'rxjs-stateful';
import sinon from 'sinon';
import { expectError, failure, watch } from '../support/collect.js';
import { describeOnBackends, heapBackend, START } from './support/backends.js';
import { clockTo, range, settle, startJob } from './support/keyedJob.js';
import { all } from './support/views.js';

describeOnBackends('stateView', (backend) => {
  async function viewed<T>(options: object = {}, jobOptions: object = {}) {
    const view = stateView<unknown, T>();
    const job = await startJob(backend, { value: valueState<T>({ ...options, view }) }, jobOptions);
    const set = (key: unknown, value: T | undefined, at = 0) => job.on(key, (state) => state.value.update(value), at);
    return { view, job, set };
  }

  describe('reading', () => {
    it('shows each kind of state, and undefined for an empty one', async () => {
      const [value, list, map, sum, longest] = range(5).map(() => stateView<string, unknown>());
      const words = {
        createAccumulator: (): string[] => [],
        add: (seen: string[], word: string) => [...seen, word],
        getResult: (seen: string[]) => Math.max(...seen.map(({ length }) => length)),
      };
      const job = await startJob(backend, {
        value: valueState<null>({ view: value }),
        list: listState<number>({ view: list }),
        map: mapState<unknown, bigint>({ view: map }),
        sum: reducingState<number>((a, b) => a + b, { view: sum }),
        longest: aggregatingState(words, { view: longest }),
      });
      job.on('a', (state) => {
        state.value.update(null);
        state.list.addAll(range(300));
        for (const key of [[1, 2], ...range(20)]) state.map.put(key, 7n);
        for (const n of [2, 3]) state.sum.add(n);
        for (const word of ['four', 'of']) state.longest.add(word);
      });
      const read = (key: string) => Promise.all([value, list, map, sum, longest].map(({ get }) => get(key)));
      const entries = new Map([...range(20), [1, 2]].map((key) => [key, 7n]));
      expect(await read('a')).to.deep.equal([null, range(300), entries, 5, 4]);
      expect(await read('b')).to.deep.equal(Array(5).fill(undefined));
    });

    it('gives each reader a copy, made through the codec', async () => {
      const codec = { encode: (url: URL) => url.href, decode: (href: string) => new URL(href) };
      const { view, job, set } = await viewed<URL>({ codec });
      const [first, second] = [watch(view.watch('a')), watch(view.watch('a'))];
      set('a', new URL('https://example.com/a'));
      for (const copy of [await view.get('a'), first.values[1], (await all(view.entries()))[0].value]) {
        expect(copy!.href).to.equal('https://example.com/a');
        copy!.pathname = '/changed';
      }
      expect(second.values[1]!.pathname).to.equal('/a');
      expect(job.on('a', ({ value }) => value.value()!.pathname)).to.equal('/a');
    });

    it('reads after the callback that asks, and leaves its key alone', async () => {
      const { view, job, set } = await viewed<number>();
      set('b', 5);
      const [own, other, watched] = job.on('a', ({ value }) => {
        const reads = [view.get('a'), view.get('b'), firstValueFrom(view.watch('a'))];
        value.update(1);
        return reads;
      });
      expect([await own, await other, await watched]).to.deep.equal([1, 5, 1]);
    });

    it('refreshes no TTL, and hides what has expired even from a state that returns it', async () => {
      const ttl = { duration: 100, refreshOn: 'read-and-write', returnExpired: true, cleanupInBackground: false };
      const { view, set } = await viewed<number>({ ttl });
      set('a', 1);
      await clockTo(99);
      expect([await view.get('a'), await firstValueFrom(view.watch('a'))]).to.deep.equal([1, 1]);
      await clockTo(100);
      expect([await view.get('a'), await all(view.entries())]).to.deep.equal([undefined, []]);
    });

    it('leaves the next checkpoint as small as it would have been', async () => {
      const [values, maps] = [stateView<number, object>(), stateView<number, Map<number, object>>()];
      const job = await startJob(backend, { value: valueState({ view: values }), map: mapState({ view: maps }) });
      for (const key of range(300)) {
        job.on(key, ({ value, map }) => {
          value.update({ key });
          for (const id of range(key % 12)) map.put(id, { id });
        });
      }
      await job.checkpoint();
      const idle = await job.checkpoint();
      const seen = watch(maps.watchAll());
      expect(await all(values.entries())).to.have.length(300);
      await settle();
      expect(seen.values).to.have.length(275);
      expect(await job.checkpoint()).to.include({ incremental: true, bytes: idle.bytes });
    });

    it('lists keys in order, in pages, and skips those that hold only other state', async () => {
      const view = stateView<unknown, number>();
      const job = await startJob(backend, { value: valueState<number>({ view }), other: valueState() });
      for (const key of ['b', 10, 'a', -1, 9, ['x']]) job.on(key, ({ value }) => value.update(0));
      job.on(9.5, ({ other }) => other.update(0));
      const keys = async (options?: object) => (await all(view.entries(options))).map(({ key }) => key);
      expect(await keys()).to.deep.equal([-1, 9, 10, ['x'], 'a', 'b']);
      expect(await keys({ after: 9, limit: 2 })).to.deep.equal([10, ['x']]);
      expect(await keys({ after: ['x'] })).to.deep.equal(['a', 'b']);
      expect(await keys({ after: 'aa' })).to.deep.equal(['b']);
      expect(await keys({ limit: 0 })).to.deep.equal([]);
    });

    it('pages through many keys while others come and go', async () => {
      const { view, set } = await viewed<number>();
      for (const n of range(5_000)) set(((n * 7_919) % 5_000) * 2, 0);
      const listed: number[] = [];
      for (let page; (page = await all(view.entries({ after: listed.at(-1), limit: 1_000 }))).length > 0;) {
        listed.push(...page.map(({ key }) => key as number));
        if (listed.length > 1_000) continue;
        for (const key of [3_000, 3_002]) set(key, undefined);
        for (const key of [1, 3_001, 3_002]) set(key, 0);
      }
      expect(listed).to.deep.equal(range(5_000).map((n) => (n === 1_500 ? 3_001 : 2 * n)));
    });

    it('goes on with its entries in the restored state', async () => {
      const { view, job, set } = await viewed<string>();
      for (const key of [1, 2, 4]) set(key, 'saved');
      await job.checkpoint();
      for (const key of [1, 3, 4]) set(key, 'lost');
      const entries = view.entries();
      expect((await entries.next()).value).to.deep.equal({ key: 1, value: 'lost' });
      await job.crashAndRestore();
      expect(await all(entries)).to.deep.equal([2, 4].map((key) => ({ key, value: 'saved' })));
    });
  });

  describe('watching', () => {
    it('gives the value at once, and then one for each callback that changes it', async () => {
      const { view, job, set } = await viewed<{ n: number }>();
      const seen = watch(view.watch('a'));
      expect(seen.values).to.deep.equal([undefined]);
      job.on('a', ({ value }) => {
        value.update({ n: 0 });
        value.update({ n: 1 });
        expect(seen.values).to.have.length(1);
      });
      job.on('a', ({ value }) => value.value()!.n++);
      set('b', { n: 9 });
      job.on('a', ({ value }) => value.clear());
      expect(seen.values).to.deep.equal([undefined, { n: 1 }, { n: 2 }, undefined]);
    });

    it('says nothing of a callback that changed nothing', async () => {
      const { view, job, set } = await viewed<{ n: number }>({ ttl: 1_000 });
      set('a', { n: 1 });
      const [one, every] = [watch(view.watch('a')), watch(view.watchAll())];
      job.on('a', ({ value }) => value.value());
      await clockTo(10);
      set('a', { n: 1 });
      job.on('b', ({ value }) => [value.update({ n: 2 }), value.clear()]);
      await settle();
      expect([one.values, every.values]).to.deep.equal([[{ n: 1 }], [{ key: 'a', value: { n: 1 } }]]);
    });

    it('tells of each timer of one firing', async () => {
      const onTimer = (time: number, { state }) => state.value.update(time - START);
      const { view, job } = await viewed<number>({}, { onTimer });
      const seen = watch(view.watch('a'));
      job.on('a', (_, { timers }) => [10, 20].forEach((time) => timers.registerEventTime(START + time)));
      await job.watermarkTo(30);
      expect(seen.values).to.deep.equal([undefined, 10, 20]);
    });

    for (const time of ['processing', 'event'] as const) {
      it(`tells of what a sweep in ${time} time frees`, async () => {
        const views = range(3).map(() => stateView<string, unknown>());
        const ttl = { duration: 100, time };
        const job = await startJob(backend, {
          value: valueState({ ttl, view: views[0] }),
          list: listState({ ttl, view: views[1] }),
          map: mapState({ ttl, view: views[2] }),
        });
        job.on('a', ({ value, list, map }) => [value.update(1), list.add(1), range(20).map((id) => map.put(id, 1))]);
        const seen = views.map((view) => watch(view.watchAll()));
        await (time === 'event' ? job.watermarkTo(150) : clockTo(150));
        for (const { values } of seen) expect(values.slice(1)).to.deep.equal([{ key: 'a', value: undefined }]);
      });
    }

    it('corrects a table after a restart: changed, lost and returned keys', async () => {
      const { view, job, set } = await viewed<number>();
      for (const key of ['same', 'changed', 'cleared']) set(key, 1);
      await job.checkpoint();
      const [table, one] = [watch(view.watchAll()), watch(view.watch('changed'))];
      set('changed', 2);
      set('cleared', undefined);
      set('new', 1);
      table.values.length = 0;
      await job.crashAndRestore();
      expect(table.values).to.have.deep.members([
        { key: 'changed', value: 1 },
        { key: 'cleared', value: 1 },
        { key: 'new', value: undefined },
      ]);
      expect(one.values).to.deep.equal([1, 2, 1]);
    });

    it('sends a large table in slices, and loses no change that comes between them', async () => {
      const { view, set } = await viewed<number>();
      for (const key of range(3_000)) set(key, 0);
      const seen = watch(view.watchAll());
      expect(seen.values.length).to.be.below(3_000);
      set(0, 1);
      set(2_998, undefined);
      set(2_999, 1);
      set(-1, 1);
      await settle();
      const table = new Map(seen.values.map(({ key, value }) => [key, value]));
      const expected = [-1, ...range(2_998), 2_999].map((key) => [key, key <= 0 || key === 2_999 ? 1 : 0]);
      expect([...table].sort(([a], [b]) => Number(a) - Number(b))).to.deep.equal(expected);
    });

    it('gives whole lists in key order: never a part of a load, or of a restart', async () => {
      const { view, job, set } = await viewed<number>();
      const keys = range(1_500);
      const empty = watch(view.watchEntries());
      await settle();
      empty.unsubscribe();
      for (const key of keys.toReversed()) set(key, 0);
      await job.checkpoint();
      const seen = watch(view.watchEntries());
      await settle();
      set(-1, 1);
      set(1_499, undefined);
      set(5, 0);
      await job.crashAndRestore();
      const [saved, added] = [keys.map((key) => ({ key, value: 0 })), { key: -1, value: 1 }];
      expect(empty.values).to.deep.equal([[]]);
      expect(seen.values).to.deep.equal([saved, [added, ...saved], [added, ...saved.slice(0, -1)], saved]);
      expect(seen.values[3][7]).to.equal(seen.values[0][7]);
    });

    it('encodes nothing for a key that nobody watches, or watches no longer', async () => {
      const encode = sinon.spy((n: number) => n);
      const { view, set } = await viewed<number>({ codec: { encode, decode: Number } });
      set('a', 1);
      const seen = watch(view.watch('b'));
      set('a', 2);
      seen.unsubscribe();
      set('b', 3);
      expect(encode.callCount).to.equal(0);
    });

    it('gives a failure to copy to the reader, and not to the job', async () => {
      const decode = (n: number) => (n === 2 ? expect.fail('no twos') : n);
      const { view, job, set } = await viewed<number>({ codec: { encode: Number, decode } });
      const seen = watch(view.watch('a'));
      set('a', 2);
      expectError(seen.error, 'MIGRATION_FAILED', 'keyedProcess "tested"', 'for key "a"', 'no twos');
      await failure(view.get('a'), 'MIGRATION_FAILED', 'no twos');
      set('a', 3);
      expect([job.error, await view.get('a')]).to.deep.equal([undefined, 3]);
    });
  });

  describe('with dead letters', () => {
    it('sees no trace of a failed record or timer', async () => {
      const deadLetters = deadLetterOutput();
      const letters = watch(deadLetters);
      const vandal = ({ value }) => {
        value.value()?.push('in place');
        value.update(['replaced']);
        throw new Error('bad');
      };
      const onTimer = (_time: number, { state }) => vandal(state);
      const { view, job, set } = await viewed<string[]>({}, { deadLetters, onTimer });
      set('a', ['good']);
      job.on('a', (_, { timers }) => timers.registerEventTime(START + 10));
      const seen = watch(view.watchAll());
      await settle();
      for (const key of ['a', 'b']) expect(() => job.on(key, vandal)).to.throw('not processed');
      await job.watermarkTo(10);
      set('c', ['later']);
      expect(letters.values).to.have.length(3);
      expect(seen.values).to.deep.equal([
        { key: 'a', value: ['good'] },
        { key: 'c', value: ['later'] },
      ]);
    });

    it('sees no trace of a failed callback that had been through many keys', async () => {
      const [counts, limits] = [stateView<string, { n: number }>(), stateView<undefined, Map<string, string>>()];
      const [keys, rules, deadLetters] = [new Subject<string>(), new Subject<string>(), deadLetterOutput()];
      const letters = watch(deadLetters);
      const ruled = connectBroadcast(rules, {
        uid: 'ruled',
        state: { count: valueState({ view: counts }) },
        broadcastState: { limits: mapState({ view: limits }) },
        processElement: (_key, { state }) => state.count.update({ n: 0 }),
        processBroadcastElement(rule, { broadcast, forEachKey }) {
          broadcast.limits.put('last', rule);
          forEachKey((_key, { count }) => count.value()!.n++);
          if (rule === 'good') return;
          for (const n of [7, 8]) forEachKey((_key, { count }) => count.update({ n }));
          throw new Error('bad');
        },
      });
      const job = watch(
        keys.pipe(keyBy(String), ruled, checkpointable({ storage: memoryStorage(), backend, deadLetters })),
      );
      for (const key of 'ab') keys.next(key);
      await counts.get('a');
      const seen = [counts.watch('a'), counts.watch('b'), limits.watch(undefined)].map(watch);
      for (const rule of ['bad', 'good', 'bad']) rules.next(rule);
      await settle();
      job.unsubscribe();
      expect(letters.values).to.have.length(2);
      expect(seen.map(({ values }) => values)).to.deep.equal([
        [{ n: 0 }, { n: 1 }],
        [{ n: 0 }, { n: 1 }],
        [undefined, new Map([['last', 'good']])],
      ]);
    });
  });

  it('shows the last state after a stop, if the backend still has it', async () => {
    const { view, job, set } = await viewed<number>();
    set('a', 1);
    await job.barriers.stop();
    if (backend === heapBackend) expect(await view.get('a')).to.equal(1);
    else await failure(view.get('a'), 'JOB_NOT_RUNNING', 'its job has ended');
  });
});

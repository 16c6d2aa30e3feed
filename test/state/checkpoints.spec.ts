import { expect } from 'chai';
import { listState, mapState, memoryStorage, valueState, type CheckpointStorage } from 'rxjs-stateful';
import { failure, turn } from '../support/collect.js';
import { describeOnBackends, heapBackend, START } from './support/backends.js';
import { everyKind, holding, readAll, writeAll } from './support/everyKind.js';
import { clockTo, range, startJob } from './support/keyedJob.js';

async function bytesIn(storage: CheckpointStorage) {
  let bytes = 0;
  for (const name of await storage.list()) bytes += (await storage.read(name))!.length;
  return bytes;
}

/** Calls `change` once in each turn of the event loop until `work` is done, and says how often that was. */
async function meanwhile(work: Promise<unknown>, change: (round: number) => void) {
  let done = false;
  const ended = work.finally(() => (done = true));
  let round = 0;
  for (; !done; await turn()) change(round++);
  await ended;
  return round;
}

describeOnBackends('a snapshot that is taken in slices', (backend) => {
  const COUNT = 2_100;
  const padding = 'x'.repeat(700);
  /** Strides through the whole range, so that each round lands both behind the snapshot and ahead of it. */
  const touchedIn = (round: number) => range(200).map((step) => ((round * 200 + step) * 1_237) % (COUNT + 100));

  /** The same numbered boxes, kept as one key each or as the entries of one key. */
  async function start(layout: string, storage = memoryStorage()) {
    type Box = { n: number; padding: string };
    const job = await startJob(backend, { value: valueState<Box>(), map: mapState<number, Box>() }, { storage });
    const spread = layout === 'many keys';
    const on = <R>(id: number, use: (box: Box | undefined, store: (box: Box | undefined) => void) => R) =>
      job.on(spread ? id : 'one', ({ value, map }) =>
        spread ? use(value.value(), (box) => value.update(box)) : use(map.get(id), (box) => map.put(id, box!)),
      );
    const model = range(COUNT + 100).map((): number | undefined => undefined);
    const set = (id: number, n: number | undefined) => {
      model[id] = n;
      on(id, (box, store) => (box && n && n % 2 ? (box.n = n) : store(n === undefined ? n : { n, padding })));
    };
    return { job, model, set, read: () => model.map((_, id) => on(id, (box) => box?.n)) };
  }

  for (const layout of ['many keys', 'one key']) {
    for (const checkpoints of [1, 2, 3]) {
      it(`holds ${layout} as at barrier ${checkpoints}, while they are changed in place, replaced and removed`, async () => {
        const { job, model, set } = await start(layout);
        for (const id of range(COUNT)) set(id, 0);
        let atBarrier = model;
        const kinds = [];
        for (const checkpoint of range(checkpoints)) {
          for (const id of range(COUNT / 3)) set(id * 3, checkpoint + 1);
          atBarrier = [...model];
          const taken = job.checkpoint();
          const rounds = await meanwhile(taken, (round) => {
            for (const id of touchedIn(round % 3)) set(id, (id + round) % 5 ? id + round + checkpoint : undefined);
          });
          expect(rounds).to.be.above(1);
          kinds.push((await taken).incremental);
        }
        if (checkpoints > 1) expect(kinds).to.include(true);
        await job.crash();
        expect((await start(layout, job.storage)).read()).to.deep.equal(atBarrier);
      });
    }
  }

  it('holds a long list and many timers as at the barrier, while they grow, fire and are cleared', async () => {
    const job = await startJob(backend, { list: listState<string>() });
    job.on('a', ({ list }, { timers }) => {
      for (const n of range(COUNT)) [list.add(n + padding), timers.registerEventTime(START + n + 1)];
    });
    const taken = job.checkpoint();
    job.on('a', ({ list }, { timers }) => [list.add('later'), timers.registerEventTime(START + 9_999)]);
    const fired = job.watermarkTo(COUNT / 2);
    expect(await meanwhile(taken, () => job.on('a', ({ list }) => list.update(['other'])))).to.be.above(1);
    await fired;
    const restored = await job.crashAndRestore();
    expect(restored.on('a', ({ list }) => list.get())).to.deep.equal(range(COUNT).map((n) => n + padding));
    await restored.watermarkTo(10_000);
    expect(restored.fired.map(([, time]) => time - 1)).to.deep.equal(range(COUNT));
  });

  it('holds keys that a TTL frees meanwhile', async () => {
    const job = await startJob(backend, { value: valueState<string>({ ttl: 1_000 }) });
    for (const key of range(COUNT)) job.on(key, ({ value }) => value.update(key + padding));
    await Promise.all([job.checkpoint(), clockTo(1_500)]);
    expect(job.held.keys).to.equal(0);
    await job.crash();
    const lasting = await job.upgradeTo({ value: valueState<string>() });
    for (const key of range(COUNT)) expect(lasting.on(key, ({ value }) => value.value())).to.equal(key + padding);
  });
});

describeOnBackends('increments', (backend) => {
  const text = (n: number) => String(n).padEnd(100, '.');
  const state = { value: valueState<string>(), map: mapState<number, string>(), list: listState<string>() };
  type Job = Awaited<ReturnType<typeof startJob<typeof state>>>;

  const writes: Record<string, (job: Job, n: number) => void> = {
    keys: (job, n) => job.on(n, ({ value }) => value.update(text(n))),
    'the entries of one map': (job, n) => job.on('a', ({ map }) => map.put(n, text(n))),
    'the elements of one list': (job, n) => job.on('a', ({ list }) => list.add(text(n))),
  };
  for (const [what, write] of Object.entries(writes)) {
    it(`write at most 3% of a full checkpoint after 1% of ${what} are written`, async () => {
      const job = await startJob(backend, state);
      for (const n of range(10_000)) write(job, n);
      const full = await job.checkpoint();
      for (const n of range(100)) write(job, n * 101);
      const increment = await job.checkpoint();
      expect([full.incremental, increment.incremental]).to.deep.equal([false, true]);
      expect(increment.bytes).to.be.at.most(0.03 * full.bytes);
    });
  }

  it('are merged while they are small, so that frequent checkpoints need no full one', async () => {
    let job = await startJob(backend, state, { retain: 1 });
    for (const key of range(3_000)) job.on(key, ({ value }) => value.update(text(key)));
    await job.checkpoint();
    for (const n of range(600)) {
      job.on(n % 7, ({ value }) => value.update(n % 5 ? text(-n) : undefined));
      expect((await job.checkpoint()).incremental).to.equal(true);
    }
    // 600 is 1130 in base 8, which makes five parts. The others are the full one and the manifest.
    expect(await job.storage.list()).to.have.length(7);
    job = await job.crashAndRestore();
    const last = [595, 596, 597, 598, 599, 593, 594].map((n) => (n % 5 ? text(-n) : undefined));
    expect(range(8).map((key) => job.on(key, ({ value }) => value.value()))).to.deep.equal([...last, text(7)]);
  });

  it('are compacted, so that the storage follows the size of the state and not the age of the job', async () => {
    let job = await startJob(backend, state, { retain: 1 });
    const write = (key: number) => job.on(key, ({ value }) => value.update(text(key)));
    range(500).forEach(write);
    const full = await job.checkpoint();
    let increments = 0;
    for (const age of range(40)) {
      for (const key of range(50).map((n) => age * 50 + n))
        [job.on(key, ({ value }) => value.clear()), write(key + 500)];
      if ((await job.checkpoint()).incremental) increments++;
      expect(await bytesIn(job.storage)).to.be.below(2.5 * full.bytes);
    }
    expect(increments).to.be.within(20, 39);
    job = await job.crashAndRestore();
    const kept = range(2_500).filter((key) => job.on(key, ({ value }) => value.value()) === text(key));
    expect(kept).to.deep.equal(range(500).map((n) => 2_000 + n));
  });

  it('leave every retained checkpoint whole', async () => {
    const job = await startJob(backend, state, { retain: 3 });
    for (const key of range(200)) job.on(key, ({ value }) => value.update(text(0)));
    for (const id of range(9).map((n) => n + 1)) {
      for (const key of range(60)) job.on(key, ({ value }) => value.update(text(id)));
      expect(await job.checkpoint()).to.include({ id });
      for (const kept of [id - 2, id - 1, id].filter((kept) => kept > 0)) {
        const copy = memoryStorage();
        const lease = await copy.acquire();
        for (const name of await job.storage.list()) lease.write(name, (await job.storage.read(name))!);
        const rewound = await startJob(backend, state, { storage: copy, restoreFrom: kept });
        const read = (key: number) => rewound.on(key, ({ value }) => value.value());
        expect([read(59), read(199)]).to.deep.equal([text(kept), text(0)]);
      }
    }
  });

  it('lose nothing to a checkpoint that fails', async () => {
    const storage = memoryStorage();
    let broken = false;
    const acquire = async () => {
      const lease = await storage.acquire();
      return {
        ...lease,
        write: (name: string, bytes: Uint8Array) =>
          broken ? Promise.reject(new Error('disk full')) : lease.write(name, bytes),
      };
    };
    const options = { storage: { ...storage, acquire }, tolerableFailures: 1, onWarning: () => undefined };
    const job = await startJob(backend, everyKind(), options);
    for (const key of range(200)) job.on(key, writeAll(1));
    await job.checkpoint();
    job.on(1, writeAll(2));
    broken = true;
    await failure(job.checkpoint(), 'STORAGE_FAILED', 'disk full');
    broken = false;
    job.on(2, writeAll(3));
    const restored = await job.checkpointAndRestore();
    expect(range(3).map((key) => restored.on(key, readAll))).to.deep.equal([holding(1), holding(1, 2), holding(1, 3)]);
  });
});

describeOnBackends('state that is moved to the heap and back', (backend) => {
  for (const means of ['savepoint', 'chain of increments']) {
    it(`keeps every kind of state, its stamps and its timers, in a ${means}`, async () => {
      const state = everyKind(1_000);
      const numbers = range(3 * 150).map((n) => n + 1);
      let from = {};
      for (const [leg, legBackend] of [backend, heapBackend, backend].entries()) {
        const job = await startJob(legBackend, state, from);
        for (const key of range(500)) job.on(key, writeAll(leg + 1));
        await job.checkpoint();
        for (const n of numbers.slice(leg * 150, (leg + 1) * 150)) {
          job.on('large', (handles, { timers }) => [writeAll(n)(handles), timers.registerEventTime(START + n)]);
        }
        const savepoint = means === 'savepoint' ? 'moved' : undefined;
        expect(await job.barriers.stop({ savepoint })).to.include({ incremental: !savepoint });
        from = savepoint ? { restoreFrom: { storage: job.storage, savepoint } } : { storage: job.storage };
      }
      const job = await startJob(backend, state, from);
      await clockTo(999);
      expect([job.on(7, readAll), job.on('large', readAll)]).to.deep.equal([holding(1, 2, 3), holding(...numbers)]);
      await job.watermarkTo(1_000);
      expect(job.fired.map(([, time]) => time)).to.deep.equal(numbers);
      await clockTo(1_500);
      expect(job.held).to.deep.equal({ keys: 0, items: 0 });
    });
  }
});

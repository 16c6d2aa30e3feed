import { expect } from 'chai';
import { valueState, type TtlOptions } from 'rxjs-stateful';
import { describeOnBackends } from './support/backends.js';
import { everyKind, holding, readAll, writeAll, type EveryKind } from './support/everyKind.js';
import { clockTo, range, startJob } from './support/keyedJob.js';

for (const time of ['processing', 'event'] as const) {
  describeOnBackends(`a TTL in ${time} time`, (backend) => {
    /** A job with a TTL of 1,000 on every kind of state, whose records are on time. */
    async function start(options: Partial<TtlOptions> = {}) {
      let job = await startJob(backend, everyKind({ duration: 1_000, time, ...options }));
      let now = 0;
      return {
        job: () => job,
        on: <R>(key: unknown, callback: (state: EveryKind) => R) => job.on(key, callback, now),
        timeTo: (later: number) => ((now = later), time === 'event' ? job.watermarkTo(now) : clockTo(now)),
        restore: async () => (job = await job.checkpointAndRestore()),
      };
    }

    it('ends at exactly its duration, which reading does not extend', async () => {
      const { on, timeTo } = await start();
      on('a', writeAll(1));
      await timeTo(999);
      expect(on('a', readAll)).to.deep.equal(holding(1));
      await timeTo(1_000);
      expect(on('a', ({ map }) => map.isEmpty())).to.equal(true);
      expect(on('a', readAll)).to.deep.equal(holding());
    });

    it('leaves a large map empty only when its last entry has expired, wherever that is', async () => {
      const { on, timeTo } = await start({ cleanupInBackground: false });
      on('a', ({ map }) => map.putAll(range(40).map((key) => [key, key])));
      await timeTo(500);
      on('a', ({ map }) => map.put(20, 0));
      await timeTo(1_000);
      expect(on('a', ({ map }) => [map.isEmpty(), ...map.keys()])).to.deep.equal([false, 20]);
      await timeTo(1_500);
      expect(on('a', ({ map }) => map.isEmpty())).to.equal(true);
    });

    it('is kept for each element of a list or map, and renewed for a whole value', async () => {
      const { on, timeTo, restore } = await start();
      on('a', writeAll(1));
      await timeTo(600);
      on('a', writeAll(3));
      await restore();
      await timeTo(1_599);
      expect(on('a', readAll)).to.deep.equal({ ...holding(3), sum: 4, mean: 2 });
      await timeTo(1_600);
      expect(on('a', readAll)).to.deep.equal(holding());
    });

    it('starts an expired accumulator afresh', async () => {
      const { on, timeTo } = await start();
      on('a', writeAll(1));
      await timeTo(1_000);
      on('a', writeAll(5));
      expect(on('a', readAll)).to.deep.equal(holding(5));
    });

    it('is renewed for a whole list by update, and not by a change in place', async () => {
      const { on, timeTo } = await start();
      on('a', ({ list, value }) => [list.add(1), value.update([1])]);
      await timeTo(600);
      on('a', ({ list, value }) => [list.update(list.get()), (value.value() as number[]).push(2)]);
      await timeTo(1_000);
      expect(on('a', readAll)).to.deep.include({ list: [1], value: undefined });
    });

    it("is renewed by reading with refreshOn: 'read-and-write', also in a checkpoint", async () => {
      const { job, on, timeTo, restore } = await start({ refreshOn: 'read-and-write' });
      for (const key of range(300)) on(key, writeAll(1));
      await job().checkpoint();
      await timeTo(999);
      on(0, readAll);
      await restore();
      await timeTo(1_998);
      expect([on(0, readAll), on(1, readAll)]).to.deep.equal([holding(1), holding()]);
      await timeTo(2_998);
      expect(on(0, readAll)).to.deep.equal(holding());
    });

    for (const size of [4, 40]) {
      it(`is renewed only for the entries that a read reaches, of ${size}`, async () => {
        const { on, timeTo } = await start({ refreshOn: 'read-and-write' });
        on('a', ({ map }) => map.putAll(range(size).map((key) => [key, key])));
        await timeTo(500);
        on('a', ({ map }) => [map.keys().next(), map.contains(2), map.isEmpty()]);
        await timeTo(1_000);
        expect(on('a', ({ map }) => [...map.keys()])).to.deep.equal([0, 2]);
      });
    }

    for (const refreshOn of ['write', 'read-and-write'] as const) {
      it(`shows expired state one last time with returnExpired, and refreshOn: '${refreshOn}'`, async () => {
        const { job, on, timeTo } = await start({ returnExpired: true, cleanupInBackground: false, refreshOn });
        on('a', writeAll(1));
        await timeTo(50_000);
        expect([on('a', readAll), on('a', readAll)]).to.deep.equal([holding(1), holding()]);
        expect(job().held).to.deep.equal({ keys: 0, items: 0 });
      });
    }

    it('frees 10,000 keys that never return, from the store and from the next checkpoint', async () => {
      const { job, on, timeTo } = await start();
      for (const key of range(10_000)) on(key, ({ value, list, map }) => [value.update(1), list.add(1), map.put(1, 1)]);
      expect((await job().checkpoint()).bytes).to.be.above(100_000);
      await timeTo(2_000);
      expect(job().held).to.deep.equal({ keys: 0, items: 0 });
      const { bytes, incremental } = await job().checkpoint();
      expect(bytes).to.be.below(2_000);
      expect(incremental).to.equal(false);
    });

    it('frees restored keys that never return, and spares those that are alive', async () => {
      const { job, on, timeTo, restore } = await start({ returnExpired: true });
      for (const key of range(100)) on(key, writeAll(1));
      await timeTo(900);
      on('late', writeAll(2));
      await restore();
      await timeTo(1_500);
      expect(job().held.keys).to.equal(1);
      expect([on(0, readAll), on('late', readAll)]).to.deep.equal([holding(), holding(2)]);
      await timeTo(2_400);
      expect(job().held).to.deep.equal({ keys: 0, items: 0 });
    });

    it('keeps a list and a map from growing under a key that is written for ever and never read', async () => {
      const { job, on, timeTo } = await start();
      for (const step of range(60)) {
        await timeTo(step * 100);
        on('a', ({ list, map }) => range(50).forEach((n) => [list.add(step), map.put(step * 50 + n, step)]));
        // Fifteen steps can be waiting for the sweep, each of 50 elements in both states.
        expect(job().held.items).to.be.at.most(16 * 100);
      }
      const live = range(500).map((index) => 50 + Math.floor(index / 50));
      expect(on('a', ({ list, map }) => [list.get(), [...map.values()]])).to.deep.equal([live, live]);
    });

    it('leaves expired state in the store with cleanupInBackground: false, and never shows it', async () => {
      const { job, on, timeTo } = await start({ cleanupInBackground: false });
      on('a', writeAll(1));
      await timeTo(50_000);
      expect(job().held.keys).to.equal(1);
      expect(on('a', readAll)).to.deep.equal(holding());
      expect(job().held.keys).to.equal(0);
    });
  });
}

describeOnBackends('the clock of a TTL', (backend) => {
  it('counts the time that a job was down', async () => {
    const job = await startJob(backend, everyKind(1_000));
    job.on('a', writeAll(1));
    await job.barriers.stop();
    await clockTo(1_000);
    expect((await job.crashAndRestore()).on('a', readAll)).to.deep.equal(holding());
  });

  it('is the watermark alone in event time, and the wall clock alone in processing time', async () => {
    const state = { event: valueState({ ttl: { duration: 10, time: 'event' } }), wall: valueState({ ttl: 10 }) };
    const job = await startJob(backend, state);
    const write = () => job.on('a', ({ event, wall }) => [event.update(1), wall.update(1)]);
    const read = () => job.on('a', ({ event, wall }) => [event.value(), wall.value()], 5_000);
    write();
    await clockTo(5_000);
    expect(read()).to.deep.equal([1, undefined]);
    write();
    await job.watermarkTo(5_000);
    expect(read()).to.deep.equal([undefined, 1]);
  });

  it('does not go back for a record that is out of order', async () => {
    const job = await startJob(backend, everyKind({ duration: 1_000, time: 'event' }));
    job.on('a', writeAll(1), 800);
    job.on('a', writeAll(1), 100);
    await job.watermarkTo(1_799);
    expect(job.on('a', readAll, 1_799)).to.deep.equal({ ...holding(1), sum: 2 });
  });
});

import { expect } from 'chai';
import { valueState, type StateDescriptors, type Timers } from 'rxjs-stateful';
import sinon from 'sinon';
import { turn } from '../support/collect.js';
import { describeOnBackends, START } from './support/backends.js';
import { clockTo, range, settle, startJob, type KeyedJob } from './support/keyedJob.js';

for (const domain of ['event', 'processing'] as const) {
  const name = domain === 'event' ? 'EventTime' : 'ProcessingTime';
  const set = (timers: Timers, time: number) => timers[`register${name}`](START + time);
  const unset = (timers: Timers, time: number) => timers[`delete${name}`](START + time);

  /** Moves time on, and gives the `[time, key]` of what fired. */
  async function fireUntil<S extends StateDescriptors>(job: KeyedJob<S>, time: number) {
    await (domain === 'event' ? job.watermarkTo(time) : clockTo(time));
    return job.fired.splice(0).map(([, time, key]) => [time, key]);
  }

  describeOnBackends(`${domain}-time timers`, (backend) => {
    it('fire at their time, once however often they were set, and then hold nothing', async () => {
      const job = await startJob(backend, {});
      for (const time of [10, 10, 20, 30]) job.on('a', (_, { timers }) => set(timers, time));
      job.on('a', (_, { timers }) => unset(timers, 20));
      job.on('b', (_, { timers }) => unset(timers, 30));
      expect(await fireUntil(job, 9)).to.deep.equal([]);
      expect(await fireUntil(job, 10)).to.deep.equal([[10, 'a']]);
      expect(await fireUntil(job, 100)).to.deep.equal([[30, 'a']]);
      expect(job.held).to.deep.equal({ keys: 0, items: 0 });
    });

    for (const restore of [false, true]) {
      it(`fire by time and then by key${restore ? ', after a restore' : ''}`, async () => {
        const keys = [-1, 2, 10, '10', '2', 'a', '😀', '\uffff'];
        const expected = range(12).flatMap((time) => keys.map((key) => [time + 1, key] as const));
        let job = await startJob(backend, {});
        for (const step of range(expected.length)) {
          const [time, key] = expected[(step * 37) % expected.length];
          job.on(key, (_, { timers }) => set(timers, time));
        }
        if (restore) job = await job.checkpointAndRestore();
        expect(await fireUntil(job, 100)).to.deep.equal(expected);
      });
    }

    it('see the state of their key, and can set and delete timers that are due', async () => {
      const seen: unknown[] = [];
      const job = await startJob(
        backend,
        { name: valueState<string>() },
        {
          onTimer(time, { state, timers }) {
            seen.push(`${state.name.value()}@${time - START}`);
            if (time === START + 10) [set(timers, 15), unset(timers, 20)];
          },
        },
      );
      for (const key of ['b', 'a']) {
        job.on(key, ({ name }, { timers }) => [name.update(key.toUpperCase()), set(timers, 10), set(timers, 20)]);
      }
      await fireUntil(job, 100);
      expect(seen).to.deep.equal(['A@10', 'B@10', 'A@15', 'B@15']);
    });

    it('do not come back in a restore once they have fired or been deleted', async () => {
      const job = await startJob(backend, {});
      for (const time of range(1_000)) job.on(time % 3, (_, { timers }) => set(timers, time + 1));
      await job.checkpoint();
      await fireUntil(job, 10);
      job.on(0, (_, { timers }) => unset(timers, 1_000));
      expect(await job.checkpoint()).to.include({ incremental: true });
      const left = range(999).map((time) => [time + 1, time % 3]);
      expect(await fireUntil(await job.crashAndRestore(), 2_000)).to.deep.equal(left.slice(10));
    });

    it('keep their order when most of 10,000 are deleted', async () => {
      const job = await startJob(backend, {});
      const timeOf = (key: number) => 1 + ((key * 7_919) % 10_000);
      for (const key of range(10_000)) job.on(key, (_, { timers }) => set(timers, timeOf(key)));
      for (const key of range(10_000)) if (key % 10 > 0) job.on(key, (_, { timers }) => unset(timers, timeOf(key)));
      const kept = range(1_000).map((tenth) => [timeOf(tenth * 10), tenth * 10]);
      expect(await fireUntil(job, 10_000)).to.deep.equal(kept.sort((a, b) => a[0] - b[0]));
    });
  });
}

describeOnBackends('a storm of timers that fell due while the job was down', (backend) => {
  it('is fired in slices, stops at an unsubscribe, and loses none to a checkpoint in its midst', async () => {
    const count = 6_000;
    const first = await startJob(backend, {});
    for (const key of range(count)) first.on(key, (_, { timers }) => timers.registerProcessingTime(START + key + 1));
    const second = await first.checkpointAndRestore();

    sinon.clock.setSystemTime(START + count);
    sinon.clock.tick(1);
    await turn();
    const firedBefore = second.fired.length;
    const saved = second.checkpoint();
    const ended = second.crash();
    await Promise.all([saved, ended, settle()]);
    expect(firedBefore).to.be.within(1, count - 1);
    expect(second.fired).to.have.length(firedBefore);

    const third = await second.crashAndRestore();
    expect([...second.fired, ...third.fired].map(([, , key]) => key)).to.deep.equal(range(count));
  });
});

import { expect } from 'chai';
import sinon from 'sinon';
import { failure, turn } from '../support/collect.js';
import { countingJob, gate, range } from './support/countingJob.js';
import { contentsOf, failing, unreliableStorage, writeOf } from './support/storages.js';

describe('when checkpoints are taken', () => {
  let clock;
  let storage;
  let starts;
  beforeEach(() => {
    clock = sinon.useFakeTimers({ toFake: ['Date', 'setTimeout', 'clearTimeout', 'setInterval', 'clearInterval'] });
    storage = unreliableStorage();
    starts = [];
  });
  afterEach(() => clock.restore());

  /** A small job's checkpoint is one write. */
  function writesTake(duration) {
    storage.intercept = ({ method }, proceed) => {
      if (method !== 'write') return proceed();
      starts.push(Date.now());
      return new Promise((resolve) => setTimeout(resolve, duration)).then(() => proceed());
    };
  }

  describe('interval and minPause', () => {
    const cases = [
      ['counts the interval from start to start', { interval: 100 }, 30, [100, 200, 300, 400]],
      ['takes one at a time, and keeps no backlog', { interval: 100 }, 250, [100, 350]],
      ['counts minPause from the end of the one before', { interval: 100, minPause: 90 }, 30, [100, 220, 340]],
      ['pauses after one that outlasts the interval', { interval: 100, minPause: 50 }, 120, [100, 270, 440]],
      ['is not slowed by a minPause that has passed', { interval: 100, minPause: 50 }, 30, [100, 200, 300, 400]],
    ] as const;
    for (const [name, options, duration, expected] of cases) {
      it(name, async () => {
        writesTake(duration);
        countingJob({ storage, ...options });
        await clock.tickAsync(450);
        expect(starts).to.eql(expected);
      });
    }

    it('delays and merges values of barriers for minPause, but not checkpoint() or stop()', async () => {
      writesTake(10);
      const { barriers } = countingJob({ storage, minPause: 100 });
      for (const at of [0, 20, 30]) setTimeout(() => barriers.next(), at);
      setTimeout(() => barriers.checkpoint(), 130);
      setTimeout(() => barriers.stop(), 150);
      await clock.tickAsync(1_000);
      expect(starts).to.eql([0, 110, 130, 150]);
      expect(clock.countTimers()).to.equal(0);
    });

    it('pauses after a failure too', async () => {
      storage.intercept = failing((call) => call.method === 'write' && starts.push(Date.now()) > 0);
      countingJob({ storage, interval: 10, minPause: 100, tolerableFailures: 5 });
      await clock.tickAsync(250);
      expect(starts).to.eql([10, 110, 210]);
    });

    it('lets the requests that arrive during one share the next', async () => {
      writesTake(10);
      const { barriers } = countingJob({ storage });
      const infos = Promise.all(range(3).map(() => barriers.checkpoint()));
      await clock.tickAsync(20);
      expect((await infos).map(({ id, durationMs }) => [id, durationMs])).to.eql([
        [1, 10],
        [2, 10],
        [2, 10],
      ]);
    });
  });

  describe('timeout', () => {
    it('fails the job when it has passed, and commits nothing', async () => {
      writesTake(101);
      const job = countingJob({ storage, timeout: 100 });
      await job.count('a');
      void job.barriers.checkpoint();
      await clock.tickAsync(99);
      expect(job.running).to.equal(true);
      await clock.tickAsync(10);
      await failure(job.ended, 'CHECKPOINT_TIMEOUT', 'checkpoint 1 took over 100 ms');
      expect([job.committed, job.checkpoints]).to.eql([[], []]);
    });

    it('lets the next job start although a write never returns', async () => {
      const job = countingJob({ storage, timeout: 100 });
      await job.count('a');
      await job.barriers.checkpoint();
      storage.intercept = (call, proceed) => (writeOf('checkpoint-0000000002')(call) ? gate().pass() : proceed());
      await job.count('a');
      void job.barriers.checkpoint();
      job.crash();
      const next = countingJob({ storage });
      await clock.tickAsync(100);
      expect(await next.count('a')).to.eql([2]);
    });

    it('also covers what follows the write, where a hang would stop all later checkpoints', async () => {
      storage.intercept = ({ method, name }, proceed) =>
        method === 'remove' && name.startsWith('checkpoint-') ? gate().pass() : proceed();
      const job = countingJob({ storage, interval: 10, retain: 1, timeout: 100, tolerableFailures: 5 });
      await clock.tickAsync(120);
      await failure(job.ended, 'CHECKPOINT_TIMEOUT', 'checkpoint 2 took over 100 ms');
    });

    for (const slow of ['part-2-', 'checkpoint-0000000002']) {
      it(`is made up for by the next checkpoint, and ${slow} is cleared away when it does arrive`, async () => {
        const stall = gate();
        storage.intercept = (call, proceed) => (writeOf(slow)(call) ? stall.pass().then(() => proceed()) : proceed());
        const job = countingJob({ storage, timeout: 100, tolerableFailures: 1, retain: 1 });
        await job.count(...range(1_000));
        await job.barriers.checkpoint();
        await job.count(1);
        const timedOut = failure(job.barriers.checkpoint(), 'CHECKPOINT_TIMEOUT');
        await clock.tickAsync(100);
        await timedOut;
        await job.count(2);
        await job.barriers.checkpoint();
        stall.open();
        await turn();
        await job.barriers.stop();

        expect(Object.keys(contentsOf(storage)).map((name) => name.replace(/-1-\d$/, ''))).to.have.members([
          'checkpoint-0000000004',
          'part-3',
        ]);
        expect(job.committed.slice(1_000)).to.eql([2, 2]);
        expect(await countingJob({ storage }).count(0, 1, 2)).to.eql([2, 3, 3]);
      });
    }
  });

  describe('tolerableFailures', () => {
    it('is 0 by default', async () => {
      storage.intercept = failing(writeOf(''));
      const job = countingJob({ storage });
      await failure(job.barriers.checkpoint(), 'STORAGE_FAILED');
      const { cause } = await failure(
        job.ended,
        'STORAGE_FAILED',
        'checkpointable',
        storage.location,
        'network is down',
      );
      expect(cause).to.include({ message: 'the network is down' });
    });

    it('counts failures in a row, and warns of them', async () => {
      const job = countingJob({ storage, tolerableFailures: 2 });
      for (const fails of [true, true, false, true, true, true]) {
        expect(job.running).to.equal(true);
        storage.intercept = fails ? failing(writeOf('')) : undefined;
        await job.barriers.checkpoint().catch(() => undefined);
      }
      await failure(job.ended, 'STORAGE_FAILED');
      expect(job.checkpoints.map(({ id }) => id)).to.eql([3]);
      expect(job.warnings[0]).to.include({ code: 'CHECKPOINT_FAILED' });
    });

    for (const blob of ['part', 'checkpoint']) {
      it(`makes the checkpoint after a failed ${blob} complete, and commits what that one did not`, async () => {
        const job = countingJob({ storage, tolerableFailures: 1, retain: 1 });
        await job.count(...range(1_000));
        await job.barriers.checkpoint();
        await job.count(1);
        storage.intercept = failing(writeOf(blob));
        await failure(job.barriers.checkpoint(), 'STORAGE_FAILED');
        expect(job.committed).to.have.length(1_000);
        storage.intercept = undefined;
        await job.count(2);
        expect(await job.barriers.checkpoint()).to.include({ id: 3, incremental: false });
        expect(job.committed.slice(1_000)).to.eql([2, 2]);
        await job.count(3);
        expect(await job.barriers.checkpoint()).to.include({ id: 4, incremental: true });
        job.crash();
        expect(await countingJob({ storage }).count(0, 1, 2, 3)).to.eql([2, 3, 3, 3]);
      });
    }

    it("does not cover the job's last checkpoint", async () => {
      storage.intercept = failing(writeOf(''));
      const job = countingJob({ storage, tolerableFailures: 5 });
      job.keys.complete();
      await failure(job.ended, 'STORAGE_FAILED');
    });

    it('does not cover being fenced off', async () => {
      const job = countingJob({ storage, tolerableFailures: 5 });
      storage.acquire();
      void job.barriers.checkpoint();
      await failure(job.ended, 'STORAGE_FENCED');
    });
  });
});

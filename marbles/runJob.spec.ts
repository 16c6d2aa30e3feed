import { expect } from 'chai';
import { defer, NEVER, of, Subject, tap, throwError } from 'rxjs';
import sinon from 'sinon';
import {
  inbox,
  keyBy,
  keyedDebounce,
  keyedScan,
  mapAsync,
  memoryStorage,
  replayableFrom,
  runJob,
  StatefulError,
} from '../operators/index.js';
import { failing, slowStorage, unreliableStorage, writeOf } from '../test/checkpoint/support/storages.js';
import { failure, turn, watch } from '../test/support/collect.js';

const summed = (numbers) =>
  numbers.pipe(
    keyBy(() => 'all'),
    keyedScan((sum, n) => sum + n, 0, { uid: 'sum' }),
  );

function started(pipeline, options = {}) {
  const warnings = [];
  const job = runJob(pipeline, { storage: memoryStorage(), onWarning: ({ code }) => warnings.push(code), ...options });
  return { ...job, warnings, results: watch(job.results$), statuses: watch(job.status$) };
}

/** A pipeline that fails at once, and the times at which it has been subscribed to. */
function broken(error: unknown = new Error('down')) {
  const starts = [];
  return { starts, pipeline: defer(() => (starts.push(Date.now()), throwError(() => error))) };
}

describe('runJob', () => {
  let clock: sinon.SinonFakeTimers;
  beforeEach(
    () =>
      (clock = sinon.useFakeTimers({ toFake: ['Date', 'setTimeout', 'clearTimeout', 'setInterval', 'clearInterval'] })),
  );
  afterEach(() => sinon.restore());

  it('starts after its results have been subscribed to, and completes with its input', async () => {
    const job = started(summed(of(1, 2)));
    await job.done;
    expect(job.results.values.map(({ value }) => value)).to.deep.equal([1, 3]);
    expect(job.statuses.values).to.deep.equal(['starting', 'running', 'completed']);
    expect([job.results.completed, job.statuses.completed, await job.stop()]).to.deep.equal([true, true, undefined]);
    await failure(
      job.stop({ savepoint: 'late' }).then(() => job.savepoint('late')),
      'JOB_NOT_RUNNING',
    );
  });

  it('doubles its wait up to maxDelay, and gives up after its attempts', async () => {
    const error = new Error('down');
    const { starts, pipeline } = broken(error);
    const job = started(pipeline, { restart: { attempts: 4, delay: 10, maxDelay: 50 } });
    await clock.tickAsync(1_000);
    expect(starts).to.deep.equal([0, 10, 30, 70, 120]);
    expect(await job.done.catch((reason) => reason)).to.equal(error);
    expect(job.warnings).to.deep.equal([...Array(4).fill('JOB_RESTARTED'), 'JOB_FAILED']);
    expect([job.statuses.values.at(-1), job.results.error, job.results.completed]).to.deep.equal([
      'failed',
      undefined,
      true,
    ]);
  });

  it('starts its count and its wait afresh after progress', async () => {
    const numbers = new Subject<number>();
    const refuseZero = tap((n) => expect(n).to.not.equal(0));
    const job = started(summed(numbers.pipe(refuseZero)), { restart: { attempts: 1, delay: 10 } });
    await job.ready;
    for (let round = 0; round < 8; round++) {
      numbers.next(1);
      await job.checkpoint();
      numbers.next(0);
      await clock.tickAsync(10);
    }
    numbers.next(1);
    expect(job.results.values.at(-1).value).to.equal(9);
    expect(job.inspector.report()).to.include({ restarts: 8, status: 'running' });
    await job.stop();
  });

  it('does not take checkpoints of a record that always fails for progress', async () => {
    const slowFailure = () => new Promise((_, reject) => setTimeout(() => reject(new Error('no')), 25));
    const pipeline = replayableFrom([1], { uid: 'one' }).pipe(mapAsync(slowFailure, { uid: 'call' }));
    const job = started(pipeline, { interval: 10, restart: { attempts: 2 } });
    await clock.tickAsync(10_000);
    await failure(job.done, 'CALLBACK_FAILED');
    expect(job.inspector.report().restarts).to.equal(2);
  });

  it('does not restart a faulty program', async () => {
    const job = started(NEVER.pipe(keyedScan((sum) => sum, 0)));
    await failure(job.ready, 'MISSING_UID');
    await failure(started(NEVER, { intervall: 1 }).done, 'BAD_OPTION', 'runJob', 'intervall');
    expect([job.warnings, clock.countTimers()]).to.deep.equal([['JOB_FAILED'], 0]);
  });

  it('does not fight a successor for its storage', async () => {
    const storage = memoryStorage();
    const job = started(summed(NEVER), { storage });
    await job.ready;
    const lease = await storage.acquire();
    await failure(job.checkpoint(), 'STORAGE_FENCED');
    await failure(job.done, 'STORAGE_FENCED');
    await clock.tickAsync(60_000);
    await lease.confirm();
  });

  it('does not take the storage back from a job that took it between two runs', async () => {
    const storage = memoryStorage();
    const job = started(broken().pipeline, { storage });
    await clock.tickAsync(50);
    const lease = await storage.acquire();
    await clock.tickAsync(60_000);
    await failure(job.done, 'STORAGE_FENCED');
    await lease.confirm();
  });

  it('counts restarts while a call that a checkpoint holds keeps failing, though records go on coming', async () => {
    const numbers = inbox({ uid: 'numbers' });
    const call = (n) => new Promise((resolve, reject) => setTimeout(n === 0 ? reject : resolve, 25, n));
    const job = started(numbers.pipe(mapAsync(call, { uid: 'call' })), { restart: { attempts: 3, delay: 10 } });
    for (let n = 0; n < 50; n++) {
      numbers.send(n).catch(() => undefined);
      await clock.tickAsync(10);
    }
    await failure(job.done, 'CALLBACK_FAILED');
    expect(job.inspector.report().restarts).to.equal(3);
  });

  it('takes an onWarning that throws to be fatal', async () => {
    const onWarning = (warning) => {
      throw warning;
    };
    const { starts, pipeline } = broken();
    const job = started(pipeline, { onWarning });
    await clock.tickAsync(1_000);
    await failure(job.done, 'JOB_RESTARTED');
    expect(starts).to.have.length(1);
  });

  it('refuses bad arguments at once', () => {
    const storage = memoryStorage();
    for (const restart of [{ attempts: -1 }, { delay: NaN }, { tries: 1 }, 3])
      expect(() => runJob(NEVER, { storage, restart })).to.throw(StatefulError, /^runJob: .*(restart|tries)/);
    expect(() => runJob(() => NEVER, { storage })).to.throw(StatefulError, 'an Observable');
  });

  describe('stop()', () => {
    it('ends it before it has started, and keeps what its inbox has been sent', async () => {
      const idle = started(summed(NEVER), { storage: slowStorage() });
      expect(await idle.stop()).to.equal(undefined);
      await failure(idle.ready, 'JOB_NOT_RUNNING');
      expect(idle.statuses.values).to.deep.equal(['starting', 'stopping', 'stopped']);

      const numbers = inbox({ uid: 'numbers' });
      const job = started(summed(numbers), { storage: slowStorage() });
      await Promise.all([numbers.send(5), job.stop()]);
      expect(job.results.values).to.deep.equal([{ key: 'all', value: 5 }]);
    });

    it('does not wait for a storage that hangs', async () => {
      const hung = () => Object.assign(unreliableStorage(), { intercept: () => new Promise(() => undefined) });
      const numbers = inbox({ uid: 'numbers' });
      const [idle, busy] = [
        started(summed(NEVER), { storage: hung() }),
        started(numbers, { storage: hung(), timeout: 5_000 }),
      ];
      const refused = failure(numbers.send(1), 'JOB_NOT_RUNNING');
      await turn();
      const stopped = [idle.stop(), failure(busy.stop(), 'CHECKPOINT_TIMEOUT')];
      await clock.tickAsync(1_000);
      expect(await stopped[0]).to.equal(undefined);
      await clock.tickAsync(4_000);
      await Promise.all([stopped[1], refused]);
    });

    it('saves what an overdue timer has done, if its result is the cause', async () => {
      const storage = slowStorage();
      const debounced = (source) =>
        source.pipe(
          keyBy(() => 0),
          keyedDebounce(10, { uid: 'quiet' }),
        );
      const numbers = new Subject();
      const first = started(debounced(numbers), { storage });
      await first.ready;
      numbers.next(1);
      await first.stop();
      clock.tick(10);
      const second = started(debounced(NEVER), { storage });
      second.results$.subscribe(() => void second.stop());
      await second.done;
      const third = started(debounced(NEVER), { storage });
      await third.ready;
      await third.stop();
      expect([second.results.values.length, third.results.values.length]).to.deep.equal([1, 0]);
    });

    it('is final during the wait for a restart, and while the failed run lets go', async () => {
      for (const wait of [() => clock.tickAsync(50), () => undefined]) {
        const numbers = new Subject();
        let runs = 0;
        const job = started(summed(defer(() => (runs++, numbers))), { storage: slowStorage() });
        await job.ready;
        numbers.error(new Error('down'));
        await wait();
        expect(job.stop()).to.be.a('promise');
        await job.done;
        await clock.tickAsync(60_000);
        expect([runs, job.statuses.values.slice(-2)]).to.deep.equal([1, ['stopping', 'stopped']]);
      }
    });

    it('runs the job once more for a savepoint that is asked for between two runs', async () => {
      const storage = memoryStorage();
      let numbers = new Subject();
      const job = started(summed(defer(() => numbers)), { storage });
      await job.ready;
      numbers.next(4);
      await job.checkpoint();
      numbers.error(new Error('down'));
      await failure(job.checkpoint(), 'JOB_NOT_RUNNING');
      numbers = new Subject();
      await job.stop({ savepoint: 'last' });
      const next = started(summed(of(1)), { restoreFrom: { storage, savepoint: 'last' } });
      await next.done;
      expect(next.results.values).to.deep.equal([{ key: 'all', value: 5 }]);
    });

    it('rejects, and does not restart, if the last checkpoint fails', async () => {
      const storage = unreliableStorage();
      const job = started(summed(NEVER), { storage });
      await job.ready;
      storage.intercept = failing(writeOf(''));
      await failure(job.stop(), 'STORAGE_FAILED');
      await failure(job.stop(), 'STORAGE_FAILED');
      expect([job.statuses.values.at(-1), clock.countTimers()]).to.deep.equal(['failed', 0]);
    });

    it('lets the next job start in the same tick, as at a hot reload', async () => {
      const storage = slowStorage();
      const numbers = inbox({ uid: 'numbers' });
      const sent = [];
      let job;
      for (let round = 0; round < 4; round++) {
        void job?.stop();
        job = started(summed(numbers), { storage });
        sent.push(numbers.send(1));
        if (round % 2) await job.ready;
      }
      await Promise.all(sent);
      expect([job.results.values.at(-1).value, job.warnings]).to.deep.equal([4, []]);
      await job.stop();
    });
  });
});

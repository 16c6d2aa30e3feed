import { expect } from 'chai';
import fc from 'fast-check';
import { map, merge, NEVER, retry, Subject, take, tap } from 'rxjs';
import sinon from 'sinon';
import {
  assignTimestamps,
  checkpointable,
  inbox,
  keyBy,
  keyedScan,
  keyedWindow,
  mapAsync,
  memoryStorage,
  runJob,
  transactionalSink,
  tumblingWindows,
} from '../operators/index.js';
import { gate } from '../test/checkpoint/support/countingJob.js';
import { failing, intercepted, slowStorage, unreliableStorage, writeOf } from '../test/checkpoint/support/storages.js';
import { expectError, failure, turn, watch } from '../test/support/collect.js';
import { Ledger } from '../test/support/ledger.js';
import { rescale } from '../tools/node.js';

const outcomes = async (sends) => (await Promise.allSettled(sends)).map((outcome) => outcome.reason?.code ?? 'taken');

/** A job that writes what its inbox emits, after `steps`, to a ledger. */
function started({ steps = [], inboxOptions = {}, ledger = new Ledger(), ...options } = {}) {
  const records = inbox({ uid: 'in', ...inboxOptions });
  const job = runJob(records.pipe(...steps, ledger.sink()), {
    storage: memoryStorage(),
    restart: { delay: 0 },
    onWarning: () => undefined,
    ...options,
  });
  return { records, job, committed: ledger.committed };
}

describe('inbox', () => {
  afterEach(() => sinon.restore());

  it('acknowledges a record only once its checkpoint is durable', async () => {
    const storage = unreliableStorage();
    const write = gate();
    const { records, job, committed } = started({ storage });
    await job.ready;
    storage.intercept = (_call, proceed) => write.pass().then(() => proceed());
    const acknowledged = sinon.spy();
    const sent = records.send('a').then(acknowledged);
    await turn();
    expect(acknowledged.called).to.equal(false);
    write.open();
    await sent;
    expect(committed).to.deep.equal(['a']);
    await job.stop();
  });

  it('has concurrent sends share a checkpoint', async () => {
    const { records, job, committed } = started();
    await job.ready;
    const numbers = Array.from({ length: 5_000 }, (_, n) => n);
    await Promise.all(numbers.slice(0, 500).map((n) => records.send(n)));
    expect(job.inspector.report().checkpoints.completed).to.equal(1);
    await Promise.all(numbers.slice(500).map((n) => records.send(n)));
    expect(committed).to.deep.equal(numbers);
    await job.stop();
  });

  it('knows an id for as long as it is told to, also in the next process', async () => {
    const clock = sinon.useFakeTimers({ toFake: ['Date'] });
    const options = { storage: memoryStorage(), ledger: new Ledger(), inboxOptions: { remember: 1_000 } };
    const first = started(options);
    await Promise.all([first.records.send('a', { id: 1 }), first.records.send('again', { id: 1 })]);
    await first.job.stop();
    const { records, job, committed } = started(options);
    clock.tick(999);
    await records.send('once more', { id: 1 });
    clock.tick(1);
    await records.send('b', { id: 1 });
    expect(committed).to.deep.equal(['a', 'b']);
    await job.stop();
  });

  it('gives its ids to every instance when the job is rescaled', async () => {
    const from = [memoryStorage(), memoryStorage()];
    const to = [memoryStorage(), memoryStorage(), memoryStorage()];
    for (const [id, storage] of from.entries()) {
      const { records, job } = started({ storage });
      await records.send('a', { id });
      await job.stop({ savepoint: 'old' });
    }
    await rescale({ from: from.map((storage) => ({ storage, savepoint: 'old' })), to, savepoint: 'new' });
    for (const storage of to) {
      const { records, job } = started({ storage, restoreFrom: 'new' });
      const emitted = watch(job.results$);
      await Promise.all([0, 1, 2].map((id) => records.send(id, { id })));
      expect(emitted.values).to.deep.equal([2]);
      await job.stop();
    }
  });

  it('emits a record again as it was sent, whoever has changed it since', async () => {
    let runs = 0;
    const spoil = map((record) => {
      record.n++;
      if (++runs === 1) throw new Error('once');
      return record;
    });
    const { records, job, committed } = started({ steps: [spoil] });
    const record = { n: 1 };
    const sent = records.send(record);
    record.n = 100;
    await sent;
    expect(committed).to.deep.equal([{ n: 2 }]);
    await job.stop();
  });

  it('loses and doubles nothing when writes fail before or after they have landed', () =>
    fc.assert(
      fc.asyncProperty(
        fc.array(fc.constantFrom('ok', 'ok', 'ok', 'before', 'after'), { maxLength: 30 }),
        async (faults) => {
          const left = [...faults];
          const storage = intercepted(slowStorage(), async (call, proceed) => {
            const fault = call.method === 'write' ? left.shift() : 'ok';
            const result = fault === 'before' ? undefined : await proceed();
            if (fault === 'before' || fault === 'after') throw new Error('the network is down');
            return result;
          });
          const { records, job, committed } = started({ storage });
          const sender = async (name) => {
            for (let n = 0; n < 6; n++) await records.send(`${name}${n}`);
          };
          await Promise.all(['a', 'b', 'c'].map(sender));
          left.length = 0;
          await job.stop();
          expect(committed.toSorted()).to.deep.equal([...'abc'].flatMap((name) => [...'012345'].map((n) => name + n)));
        },
      ),
      { seed: 1, numRuns: 25 },
    ));

  const poisons = {
    'at once': [tap((record) => expect(record).to.not.equal('poison'))],
    'at the checkpoint': [
      keyBy((record) => record),
      keyedScan((_, record) => (record === 'poison' ? Symbol() : record), '', { uid: 'last' }),
      map(({ key }) => key),
    ],
  };
  for (const [when, steps] of Object.entries(poisons)) {
    it(`rejects records that keep failing the job ${when}, and lets their neighbours through`, async () => {
      const { records, job, committed } = started({
        steps,
        storage: slowStorage(),
        restart: { delay: 0, attempts: 2 },
      });
      const sent = ['a', ...Array(6).fill('poison'), 'b', 'poison', 'c'].map((record) => records.send(record));
      const rejected = 'RECORD_REJECTED';
      expect(await outcomes(sent)).to.deep.equal(['taken', ...Array(6).fill(rejected), 'taken', rejected, 'taken']);
      expect(committed).to.deep.equal(['a', 'b', 'c']);
      await job.stop();
    });
  }

  it('rejects one that fails downstream of checkpointable, under a plain retry', async () => {
    const records = inbox({ uid: 'in' });
    const seen = watch(records.pipe(checkpointable({ storage: memoryStorage() }), ...poisons['at once'], retry()));
    expect(await outcomes([records.send('poison'), records.send('a')])).to.deep.equal(['RECORD_REJECTED', 'taken']);
    seen.unsubscribe();
  });

  it("rejects no good record of another of the job's inboxes", async () => {
    for (const steps of Object.values(poisons)) {
      const [first, second] = [inbox({ uid: 'first' }), inbox({ uid: 'second' })];
      const options = { storage: slowStorage(), restart: { delay: 0 }, onWarning: () => undefined };
      const job = runJob(merge(first, second).pipe(...steps), options);
      await job.ready;
      expect(await outcomes([second.send('a'), first.send('poison')])).to.deep.equal(['taken', 'RECORD_REJECTED']);
      await job.stop();
    }
  });

  it('never rejects a repeat of a record that it has taken, and counts the restarts for a sink that is down', async () => {
    let down = 0;
    const sink = transactionalSink({
      uid: 'flaky',
      begin: () => 0,
      write: () => undefined,
      preCommit: () => down-- > 0 && JSON.parse('{'),
      commit: () => undefined,
    });
    const { records, job, committed } = started({ steps: [sink], restart: { delay: 0, attempts: 5 } });
    await records.send('a', { id: 1 });
    down = 4;
    await records.send('a', { id: 1 });
    await records.send('b');
    down = Infinity;
    const sent = outcomes([...'cdefgh'].map((record) => records.send(record)));
    await failure(job.done, 'CALLBACK_FAILED');
    expect([(await sent).at(-1), committed]).to.deep.equal(['JOB_NOT_RUNNING', ['a', 'b']]);
  });

  it('gives a record to one job, where the next starts at once on another storage', async () => {
    const records = inbox({ uid: 'in' });
    const first = runJob(records, { storage: slowStorage() });
    await first.ready;
    const sent = [records.send('a'), first.stop()];
    const second = runJob(records, { storage: memoryStorage() });
    const emitted = watch(second.results$);
    await Promise.all([...sent, records.send('b')]);
    expect(emitted.values).to.deep.equal(['b']);
    await second.stop();
  });

  it('answers its senders where no job is subscribed to it, or none is any more', async () => {
    const clock = sinon.useFakeTimers({
      toFake: ['Date', 'setTimeout', 'clearTimeout', 'setInterval', 'clearInterval'],
    });
    const records = inbox({ uid: 'in' });
    await Promise.all([failure(records.send('a'), 'JOB_NOT_RUNNING', 'runJob'), clock.tickAsync(10_000)]);
    const job = runJob(merge(records.pipe(take(1)), NEVER), { storage: memoryStorage() });
    await job.ready;
    expect(await outcomes([records.send('b'), records.send('c')])).to.deep.equal(['taken', 'JOB_NOT_RUNNING']);
    await job.stop();
  });

  it('blames no record for the storage', async () => {
    const storage = unreliableStorage();
    let failures = 10;
    storage.intercept = failing((call) => writeOf('')(call) && failures-- > 0);
    const { records, job, committed } = started({ storage });
    await records.send('a');
    expect(committed).to.deep.equal(['a']);
    await job.stop();
  });

  it('asks again after a checkpoint has failed within tolerableFailures', async () => {
    const clock = sinon.useFakeTimers({
      toFake: ['Date', 'setTimeout', 'clearTimeout', 'setInterval', 'clearInterval'],
    });
    const storage = unreliableStorage();
    let failures = 1;
    storage.intercept = failing((call) => writeOf('')(call) && failures-- > 0);
    const { records, job, committed } = started({ storage, tolerableFailures: 1 });
    await Promise.all([records.send('a'), clock.tickAsync(1_000)]);
    expect([committed, job.inspector.report().restarts]).to.deep.equal([['a'], 0]);
    await job.stop();
  });

  it('waits under back-pressure, refuses past maxPending, and lets a sender give up', async () => {
    const calls = gate();
    const steps = [mapAsync((record) => calls.pass().then(() => record), { uid: 'calls', capacity: 1 })];
    const { records, job, committed } = started({ steps, inboxOptions: { maxPending: 2 } });
    await records.send('a');
    const aborter = new AbortController();
    const waiting = [records.send('b', { signal: aborter.signal }), records.send('c')];
    await failure(records.send('d'), 'INBOX_FULL', 'inbox "in"', 'maxPending');
    aborter.abort({ code: 'gave up' });
    calls.open();
    expect(await outcomes(waiting)).to.deep.equal(['gave up', 'taken']);
    await job.stop({ drain: true });
    expect(committed).to.deep.equal(['a', 'c']);
  });

  it('rejects what waits, and what comes later, once its job has ended for good', async () => {
    const storage = unreliableStorage();
    storage.intercept = failing(writeOf(''));
    const failed = started({ storage, restart: { attempts: 0 } });
    expectError((await failure(failed.records.send('a'), 'JOB_NOT_RUNNING', 'same id')).cause, 'STORAGE_FAILED');

    const { records, job } = started({ storage: slowStorage() });
    await job.ready;
    const sent = outcomes([records.send('a'), job.stop(), records.send('b')]);
    expect(await sent).to.deep.equal(['taken', 'taken', 'JOB_NOT_RUNNING']);
    await failure(records.send('c'), 'JOB_NOT_RUNNING');
  });

  it('fires every timer at a drain', async () => {
    const steps = [
      assignTimestamps((at) => at),
      keyBy(() => 'all'),
      keyedWindow(tumblingWindows(10), { uid: 'windows', reduce: (a, b) => a + b }),
    ];
    const { records, job, committed } = started({ steps });
    await Promise.all([records.send(1), records.send(2)]);
    expect(await job.stop({ drain: true })).to.include({ finished: true });
    expect(committed).to.deep.equal([{ key: 'all', value: 3, start: 0, end: 10 }]);
  });

  it('refuses to be used where it could not keep its promise', async () => {
    const records = inbox({ uid: 'in' });
    await failure(records, 'OUTSIDE_JOB', 'runJob');
    await failure(records.send('a'), 'OUTSIDE_JOB');
    await failure(merge(records, records).pipe(checkpointable({ storage: memoryStorage() })), 'INBOX_IN_USE', 'fork()');
    for (const id of ['', null, NaN, {}, 'x'.repeat(1_001)])
      await failure(records.send('a', { id }), 'BAD_OPTION', 'id is');
    await failure(records.send(JSON.parse('['.repeat(50_000) + ']'.repeat(50_000))), 'BAD_VALUE', 'nested');
    expect(() => inbox({ uid: 'in', remember: 0 })).to.throw('inbox "in": remember is 0');
  });

  it('is named to those who merge a Subject into a replayed job', () => {
    const subject = new Subject();
    const seen = watch(merge(inbox({ uid: 'in' }), subject).pipe(checkpointable({ storage: memoryStorage() })));
    subject.next('a');
    expectError(seen.error, 'RECORD_OUT_OF_BAND', 'inbox');
  });
});

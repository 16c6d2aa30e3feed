import { cpSync, mkdtempSync, renameSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { expect } from 'chai';
import { map, retry, Subject } from 'rxjs';
import { fileStorage } from '../../connectors/node/index.js';
import { assignTimestamps, BarrierSubject, checkpointable, keyBy, keyedProcess } from '../../operators/index.js';
import { keyedScan, memoryStorage } from '../../operators/index.js';
import { failure, watch } from '../support/collect.js';
import { Ledger } from '../support/ledger.js';
import { countingJob, range } from './support/countingJob.js';
import { contentsOf, failing, storageWith, unreliableStorage, writeOf } from './support/storages.js';

/** Savepoint "one" and checkpoint 1 have counted "a" once, and checkpoint 2 five times. */
async function history() {
  const storage = memoryStorage();
  const job = countingJob({ storage });
  await job.count('a');
  await job.barriers.savepoint('one');
  await job.count('a', 'a', 'a', 'a');
  await job.barriers.stop();
  return storage;
}

/** Runs the job for one more "a", and gives its count. */
async function runOnce(options) {
  const job = countingJob(options);
  const [count] = await job.count('a');
  await job.barriers.stop();
  return count;
}

describe('savepoints', () => {
  it('hold all that they need, even after increments, and retention never deletes them', async () => {
    const storage = memoryStorage();
    const job = countingJob({ storage, retain: 1 });
    await job.count(...range(1_000));
    await job.barriers.checkpoint();
    await job.count(1);
    expect(await job.barriers.checkpoint()).to.include({ incremental: true });
    await job.count(2);
    expect(await job.barriers.savepoint('v1.0_a-b')).to.include({ id: 3, incremental: false });
    const saved = contentsOf(storage, 'savepoints/v1.0_a-b/');
    await job.count(...range(1_000));
    await job.barriers.stop();
    await runOnce({ storage, retain: 1 });

    expect(contentsOf(storage, 'savepoints/v1.0_a-b/')).to.eql(saved);
    expect(await countingJob({ restoreFrom: storageWith(saved) }).count(0, 1, 2)).to.eql([2, 3, 3]);
  });

  it('are folders that can be moved, and are not needed after the first checkpoint', async () => {
    const root = mkdtempSync(join(tmpdir(), 'savepoint-'));
    const at = (name) => join(root, name);
    try {
      const job = countingJob({ storage: fileStorage(at('old')) });
      await job.count('a', ...range(1_000));
      await job.barriers.stop({ savepoint: 'move' });
      cpSync(at('old/savepoints/move'), at('copy'), { recursive: true });
      rmSync(at('old'), { recursive: true });

      const storage = fileStorage(at('new'));
      expect(await runOnce({ storage, restoreFrom: fileStorage(at('copy')) })).to.equal(2);
      renameSync(at('copy'), at('moved'));
      expect(await runOnce({ storage, restoreFrom: fileStorage(at('moved')) })).to.equal(3);
      rmSync(at('moved'), { recursive: true });
      expect(await runOnce({ storage, restoreFrom: fileStorage(at('moved')) })).to.equal(4);
    } finally {
      rmSync(root, { recursive: true });
    }
  });

  it('can start several jobs, which change nothing in them', async () => {
    const storage = await history();
    const before = contentsOf(storage);
    for (let job = 0; job < 2; job++) expect(await runOnce({ restoreFrom: { storage, savepoint: 'one' } })).to.equal(2);
    expect(contentsOf(storage)).to.eql(before);
  });

  it('are never overwritten, and the job goes on', async () => {
    const storage = await history();
    const job = countingJob({ storage });
    await failure(job.barriers.savepoint('one'), 'SAVEPOINT_EXISTS', '"one"');
    expect(await job.count('a')).to.eql([6]);
    await failure(job.barriers.stop({ savepoint: 'one' }), 'SAVEPOINT_EXISTS');
    await job.ended;
    expect(await runOnce({ restoreFrom: { storage, savepoint: 'one' } })).to.equal(2);
  });

  it('do not exist until they are whole, and can be tried again', async () => {
    const storage = unreliableStorage();
    const job = countingJob({ storage });
    await job.count('a', ...range(1_000));
    storage.intercept = failing((call) => call.method === 'remove' || writeOf('savepoints/again/checkpoint')(call));
    await failure(job.barriers.savepoint('again'), 'STORAGE_FAILED');
    await failure(countingJob({ restoreFrom: { storage, savepoint: 'again' } }).ended, 'RESTORE_NOT_FOUND');
    storage.intercept = undefined;
    await job.barriers.savepoint('again');
    expect(Object.keys(contentsOf(storage, 'savepoints/again/'))).to.have.length(2);
    expect(await runOnce({ restoreFrom: { storage, savepoint: 'again' } })).to.equal(2);
  });

  it('refuse a name that is not one segment of a path', async () => {
    const { barriers, checkpoints } = countingJob();
    for (const name of ['', '..', '../up', 'a/b', 'a\\b', '.hidden', 'dot.', 'new\n', 'x'.repeat(101), 7]) {
      await failure(barriers.savepoint(name as string), 'BAD_OPTION');
    }
    expect(checkpoints).to.eql([]);
  });
});

describe('restoreFrom', () => {
  const sources = {
    "a checkpoint's id": () => 1,
    "a savepoint's name": () => 'one',
    'another storage': (storage) => storageWith(contentsOf(storage, 'savepoints/one/')),
    'a savepoint in another storage': (storage) => ({ storage: storageWith(contentsOf(storage)), savepoint: 'one' }),
  };
  for (const [kind, sourceIn] of Object.entries(sources)) {
    it(`with ${kind} rewinds once, however long it is left in the code`, async () => {
      const storage = await history();
      const options = { storage, restoreFrom: sourceIn(storage), retain: 1 };
      for (const count of [2, 3, 4]) expect(await runOnce(options)).to.equal(count);
      expect(await runOnce({ storage })).to.equal(5);
    });
  }

  it('does not rewind when it comes back into the code, as when a deployment is rolled back', async () => {
    const storage = await history();
    expect(await runOnce({ storage, restoreFrom: 'one' })).to.equal(2);
    for (const count of [3, 4]) expect(await runOnce({ storage, retain: 1 })).to.equal(count);
    expect(await runOnce({ storage, restoreFrom: 'one' })).to.equal(5);
  });

  it('applies when it comes back into the code, and names a newer checkpoint', async () => {
    const [storage, backup] = [memoryStorage(), await history()];
    expect(await runOnce({ storage, restoreFrom: backup })).to.equal(6);
    for (const count of [7, 8]) expect(await runOnce({ storage })).to.equal(count);
    expect(await runOnce({ storage: backup })).to.equal(6);
    expect(await runOnce({ storage, restoreFrom: backup })).to.equal(7);
  });

  it('applies again if the job failed before its first checkpoint', async () => {
    const options = { storage: await history(), restoreFrom: 'one' };
    const job = countingJob(options);
    expect(await job.count('a', 'a')).to.eql([2, 3]);
    job.crash();
    expect(await runOnce(options)).to.equal(2);
  });

  it('applies anew when it is changed, and never uses an id twice', async () => {
    const storage = await history();
    expect(await runOnce({ storage, restoreFrom: 'one' })).to.equal(2);
    const job = countingJob({ storage, restoreFrom: 2 });
    expect(await job.count('a')).to.eql([6]);
    expect(await job.barriers.stop()).to.include({ id: 4 });
  });

  it('does not rewind at a retry', async () => {
    const storage = memoryStorage();
    const input = new Subject<string>();
    const barriers = new BarrierSubject();
    const job = (restoreFrom?) =>
      input.pipe(
        keyBy((key) => (key === 'bad' ? undefined : key)),
        keyedScan((count: number) => count + 1, 0, { uid: 'count' }),
        map(({ value }) => value),
        checkpointable({ storage, barriers, restoreFrom }),
        retry(2),
      );
    watch(job());
    input.next('a');
    await barriers.stop({ savepoint: 'one' });

    const seen = watch(job('one'));
    for (const key of ['a', 'bad', 'a', 'bad', 'a']) {
      input.next(key);
      await barriers.checkpoint();
    }
    expect(seen.values).to.eql([2, 3, 4]);
  });

  it('does not rewind in silence because the latest checkpoint is damaged', async () => {
    const storage = await history();
    for (let run = 0; run < 2; run++) await runOnce({ storage, restoreFrom: 'one' });
    const damaged = storageWith({ ...contentsOf(storage), 'checkpoint-0000000004': new Uint8Array(3) });
    await failure(countingJob({ storage: damaged, restoreFrom: 'one' }).ended, 'CHECKPOINT_DAMAGED', 'checkpoint 4');
  });

  it('does not rewind in silence when the only checkpoint since the savepoint is damaged', async () => {
    const storage = await history();
    await runOnce({ storage, restoreFrom: 'one', retain: 1 });
    const damaged = storageWith({ ...contentsOf(storage), 'checkpoint-0000000003': new Uint8Array(3) });
    await failure(countingJob({ storage: damaged, restoreFrom: 'one' }).ended, 'CHECKPOINT_DAMAGED', 'checkpoint 3');
  });

  it('never starts afresh for want of what it names', async () => {
    const storage = await history();
    await failure(countingJob({ storage, restoreFrom: 9 }).ended, 'RESTORE_NOT_FOUND', 'checkpoint 9', '1, 2');
    await failure(countingJob({ storage, restoreFrom: 'on' }).ended, 'RESTORE_NOT_FOUND', 'savepoint "on"');
    await failure(countingJob({ restoreFrom: memoryStorage() }).ended, 'RESTORE_NOT_FOUND');
  });
});

describe('stop', () => {
  /** Each time is a key, whose timer is due 10 later. */
  function deadlines(storage, ledger, restoreFrom?) {
    const times = new Subject<number>();
    const barriers = new BarrierSubject();
    const restores: unknown[] = [];
    const seen = watch(
      times.pipe(
        assignTimestamps((time) => time),
        keyBy((time) => time),
        keyedProcess({
          uid: 'deadlines',
          processElement: (time, { timers }) => timers.registerEventTime(time + 10),
          onTimer: (time, _ctx, out) => out.collect(time),
        }),
        ledger.sink(),
        checkpointable({ storage, barriers, restoreFrom, onRestore: ({ finished }) => restores.push(finished) }),
      ),
    );
    return { send: (...values) => values.forEach((time) => times.next(time)), times, barriers, seen, restores };
  }

  it('without drain commits what has come out, and keeps the timers for the next run', async () => {
    const [storage, ledger] = [memoryStorage(), new Ledger()];
    const first = deadlines(storage, ledger);
    first.send(1, 5, 12);
    const stopped = first.barriers.stop({ savepoint: 'paused' });
    first.send(100);
    expect(await stopped).to.include({ finished: false });
    expect([first.seen.completed, first.times.observed, ledger.committed]).to.eql([true, false, [11]]);

    const second = deadlines(memoryStorage(), ledger, { storage, savepoint: 'paused' });
    second.send(30);
    await second.barriers.stop();
    expect([second.restores, ledger.committed]).to.eql([[false], [11, 15, 22]]);
  });

  it('with drain fires every timer, commits the results, and leaves none to fire again', async () => {
    const [storage, ledger] = [memoryStorage(), new Ledger()];
    const first = deadlines(storage, ledger);
    first.send(1, 5, 12);
    expect(await first.barriers.stop({ savepoint: 'drained', drain: true })).to.include({ finished: true });
    expect([first.seen.completed, ledger.committed]).to.eql([true, [11, 15, 22]]);

    const second = deadlines(memoryStorage(), ledger, { storage, savepoint: 'drained' });
    second.send(30, 41);
    await second.barriers.stop();
    expect([second.restores, ledger.committed]).to.eql([[true], [11, 15, 22, 40]]);
  });

  it('rejects when its checkpoint fails, and when no job is running', async () => {
    const storage = unreliableStorage();
    storage.intercept = failing(writeOf(''));
    const job = countingJob({ storage, tolerableFailures: 1 });
    await failure(job.barriers.stop({ savepoint: 'never' }), 'STORAGE_FAILED');
    await failure(job.ended, 'STORAGE_FAILED');
    await failure(job.barriers.stop(), 'JOB_NOT_RUNNING');
  });
});

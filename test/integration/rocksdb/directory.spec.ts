import { randomBytes } from 'node:crypto';
import { mkdirSync, readdirSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'chai';
import { mapState, valueState } from 'rxjs-stateful';
import { rocksDbBackend } from 'rxjs-stateful/rocksdb';
import { until, useFolder } from '../../node/support.js';
import { endJobs, range, startJob } from '../../state/support/keyedJob.js';
import { expectError, failure } from '../../support/collect.js';

// What only this backend has. How state behaves on it is in test/state.

function bytesIn(directory: string) {
  const names = readdirSync(directory, { recursive: true, encoding: 'utf8' });
  return names.reduce((sum, name) => sum + (statSync(join(directory, name), { throwIfNoEntry: false })?.size ?? 0), 0);
}

function thrownBy(action: () => unknown) {
  try {
    return action();
  } catch (error) {
    return error;
  }
}

describe('rocksDbBackend', () => {
  afterEach(endJobs);
  const path = useFolder();
  const state = { value: valueState<string>(), map: mapState<string, number>() };

  it('refuses bad options', () => {
    const directory = path();
    for (const [options, word] of [
      [{}, 'directory'],
      [{ directory: '' }, 'directory'],
      [{ directory, cacheSize: 0 }, 'cacheSize'],
      [{ directory, cacheSize: '64MB' }, 'cacheSize'],
      [{ directory, cachesize: 1 }, 'cachesize'],
    ] as const) {
      expectError(
        thrownBy(() => rocksDbBackend(options as never)),
        'BAD_OPTION',
        word,
      );
    }
  });

  it('names a directory that it cannot use', async () => {
    writeFileSync(path('file'), '');
    await failure(
      startJob(rocksDbBackend({ directory: path('file', 'state') }), state),
      'BACKEND_FAILED',
      path('file'),
    );
  });

  it('shares a directory between jobs, and leaves nothing of its own there', async () => {
    writeFileSync(path('notes.txt'), 'mine');
    const backend = rocksDbBackend({ directory: path(), cacheSize: 1 });
    const jobs = [await startJob(backend, state), await startJob(backend, state)];
    jobs.forEach((job, index) => range(3).forEach((key) => job.on(key, ({ value }) => value.update(`job ${index}`))));
    expect(jobs.map((job) => job.on(0, ({ value }) => value.value()))).to.deep.equal(['job 0', 'job 1']);
    expect(readdirSync(path())).to.have.length(5);
    await Promise.all([jobs[0].barriers.stop(), jobs[1].crash()]);
    expect(readdirSync(path())).to.deep.equal(['notes.txt']);
  });

  it('removes what a process that died has left', async () => {
    const leftover = path(`rxjs-stateful-${'0'.repeat(32)}`);
    for (const folder of [leftover, path('rxjs-stateful-backup')]) mkdirSync(folder);
    for (const file of [`${leftover}.lock`, join(leftover, '000001.sst')]) writeFileSync(file, '');
    await (await startJob(rocksDbBackend({ directory: path() }), state)).crash();
    expect(readdirSync(path())).to.deep.equal(['rxjs-stateful-backup']);
  });

  it('takes keys of up to 4,000 bytes, and refuses longer ones at once', async () => {
    const backend = rocksDbBackend({ directory: path(), cacheSize: 1 });
    const longest = (last: number) => 'é'.repeat(1_999) + String(last + 10);
    let job = await startJob(backend, state);
    for (const n of range(20)) {
      job.on(longest(n % 2), ({ map }, { timers }) => [map.put(longest(n), n), timers.registerEventTime(n)]);
    }
    job = await job.checkpointAndRestore();
    await job.watermarkTo(0);
    expect(job.fired).to.have.length(20);
    expect(job.on(longest(1), ({ map }) => [...map.values()])).to.deep.equal(range(10).map((n) => 2 * n + 1));
    expectError(
      thrownBy(() => job.on(longest(90), ({ value }) => value.update(''))),
      'KEY_TOO_LONG',
      '"tested"',
    );
    job = await job.crashAndRestore();
    expectError(
      thrownBy(() => job.on('a', ({ map }) => map.put(longest(90), 1))),
      'KEY_TOO_LONG',
    );
  });

  // RocksDB keeps values of 2 KB and more in files of another kind, which one survivor can hold on to.
  for (const { size, survivors } of [
    { size: 1_500, survivors: 240 },
    { size: 6_000, survivors: 0 },
  ]) {
    it(`gives back the disk that expired values of ${size} bytes took`, async () => {
      const expiring = { value: valueState<string>({ ttl: { duration: 1_000, time: 'event' } }) };
      const job = await startJob(rocksDbBackend({ directory: path(), cacheSize: 100_000 }), expiring);
      for (const key of range(36e6 / size)) {
        const at = key % 100 === 0 && key / 100 < survivors ? 9_000 : 0;
        job.on(key, ({ value }) => value.update(randomBytes(size * 0.75).toString('base64')), at);
      }
      await until(() => bytesIn(path()) > 25e6);
      await job.watermarkTo(2_000);
      await until(() => bytesIn(path()) < 2e6);
      expect(job.held.keys).to.equal(survivors);
    });
  }
});

import { expect } from 'chai';
import fc from 'fast-check';
import { memoryStorage } from '../../operators/index.js';
import { failure } from '../support/collect.js';
import { countingJob, range } from './support/countingJob.js';
import { LONG } from './support/effort.js';
import {
  contentsOf,
  failing,
  manifestOf,
  sizeOf,
  storageWith,
  unreliableStorage,
  writeOf,
} from './support/storages.js';

const manifests = (storage) => Object.keys(contentsOf(storage)).filter((name) => name.startsWith('checkpoint-'));
const idsIn = (storage) => manifests(storage).map((name) => Number(name.slice(-10)));
const partsOf = ({ operators }) => operators.flatMap(({ stores }) => stores.flatMap(({ parts }) => parts));

/** Long, so that a few dozen are too many for the manifest. */
const keysOf = (numbers: number[]) => numbers.map((number) => String(number).padStart(100));

describe('retention', () => {
  it('keeps three checkpoints by default, counting those of earlier runs', async () => {
    const storage = memoryStorage();
    for (let run = 0; run < 5; run++) await countingJob({ storage }).barriers.stop();
    expect(idsIn(storage)).to.eql([3, 4, 5]);
    await countingJob({ storage, retain: Infinity }).barriers.stop();
    expect(idsIn(storage)).to.eql([3, 4, 5, 6]);
  });

  it('keeps exactly what the kept checkpoints need, through changes, failures and restarts', async () => {
    const keys = keysOf(range(50));
    const step = fc.record({
      changed: fc.subarray(keys, { maxLength: 20 }),
      outcome: fc.constantFrom('saved', 'saved', 'saved', 'restart', 'part', 'checkpoint'),
    });
    const steps = fc.array(step, { minLength: 10, maxLength: 25 });
    const property = fc.asyncProperty(fc.integer({ min: 1, max: 3 }), steps, async (retain, steps) => {
      const storage = unreliableStorage();
      const start = () => countingJob({ storage, retain, tolerableFailures: Infinity });
      let job = start();
      let counts = keys.map(() => 0);
      const saved = new Map<number, number[]>();
      for (const { changed, outcome } of [{ changed: keys, outcome: 'saved' }, ...steps]) {
        await job.count(...changed);
        counts = counts.map((count, index) => count + Number(changed.includes(keys[index])));
        if (outcome === 'restart') {
          job.crash();
          job = start();
          counts = [...saved.values()].at(-1)!;
          continue;
        }
        storage.intercept = failing(writeOf(outcome));
        const info = await job.barriers.checkpoint().catch(() => undefined);
        if (info) saved.set(info.id, counts);

        const kept = [...saved.keys()].slice(-retain);
        const contents = contentsOf(storage);
        const needed = manifests(storage).flatMap((name) => [
          name,
          ...partsOf(manifestOf(contents[name])).map((part) => part.name),
        ]);
        expect(idsIn(storage)).to.eql(kept);
        expect(contents).to.include.all.keys(...new Set(needed));
        if (info) expect(contents).to.have.all.keys(...new Set(needed));
        const oldest = countingJob({ storage: storageWith(contents), restoreFrom: kept[0] });
        expect(await oldest.count(...keys)).to.eql(saved.get(kept[0])!.map((count) => count + 1));
        oldest.crash();
      }
      job.crash();
    });
    await fc.assert(property, { numRuns: LONG ? 60 : 3 });
  });

  for (const [changes, rounds] of [
    [1, 250],
    [30, 40],
  ]) {
    it(`bounds disk use and the length of a restore while ${changes} of 300 keys change each time`, async () => {
      const storage = memoryStorage();
      const job = countingJob({ storage });
      await job.count(...keysOf(range(300)));
      const full = (await job.barriers.checkpoint()).bytes;
      for (let round = 0; round < rounds; round++) {
        await job.count(...keysOf(range(changes).map((index) => (round * changes + index) % 300)));
        await job.barriers.checkpoint();
        // A chain is at most twice the state. The kept ones span two chains, the newer of which has just begun.
        expect(sizeOf(storage)).to.be.below(3.5 * full);
        expect(storage.list()).to.have.length.below(110);
      }
      expect(job.checkpoints.filter(({ incremental }) => incremental).length).to.be.above(0.8 * rounds);
    });
  }

  it('touches nothing in the storage that is not its own', async () => {
    const foreign = {
      'notes.txt': new Uint8Array(1),
      'part-a': new Uint8Array(1),
      'old/part-1-1-1': new Uint8Array(1),
    };
    const storage = storageWith(foreign);
    for (let run = 0; run < 2; run++) await countingJob({ storage, retain: 1 }).barriers.stop();
    expect(contentsOf(storage)).to.have.all.keys(...Object.keys(foreign), 'checkpoint-0000000002');
  });

  it('only warns when it cannot delete, and catches up later', async () => {
    const storage = unreliableStorage();
    storage.intercept = failing(({ method }) => method === 'remove');
    const job = countingJob({ storage, retain: 1 });
    for (let round = 0; round < 3; round++) await job.barriers.checkpoint();
    expect(idsIn(storage)).to.eql([1, 2, 3]);
    expect(job.warnings[0]).to.include({ code: 'RETENTION_FAILED' });
    storage.intercept = undefined;
    await job.barriers.checkpoint();
    expect(idsIn(storage)).to.eql([4]);
  });
});

describe('a full disk', () => {
  /** A key that fills a part by itself, so that the others go into a second. */
  const LARGE = 'x'.repeat(4_300_000);

  function diskOf(capacity: number) {
    const disk = Object.assign(unreliableStorage(), { capacity });
    const overflows = ({ bytes }) => bytes !== undefined && sizeOf(disk) + bytes.length > disk.capacity;
    disk.intercept = failing(overflows, 'ENOSPC: no space left on device');
    return disk;
  }

  it('fails the job with a clear error, and leaves the last checkpoint whole', async () => {
    const storage = diskOf(10_000);
    const job = countingJob({ storage });
    await job.count('a');
    await job.barriers.checkpoint();
    await job.count('a', ...range(2_000));
    void job.barriers.checkpoint();
    await failure(job.ended, 'STORAGE_FAILED', 'no space left', 'has space');
    expect(job.committed).to.eql([1]);
    expect(await countingJob({ storage }).count('a')).to.eql([2]);
  });

  for (const restart of [false, true]) {
    it(`is not kept full by what failed checkpoints have written${restart ? ' in earlier runs' : ''}`, async () => {
      const storage = diskOf(4_350_000);
      const start = async () => {
        const job = countingJob({ storage, tolerableFailures: Infinity });
        await job.count(LARGE, ...keysOf(range(1_000)));
        return job;
      };
      let job = await start();
      await failure(job.barriers.checkpoint(), 'STORAGE_FAILED', 'no space left');
      expect(sizeOf(storage)).to.be.above(4_300_000);
      if (restart) job = (job.crash(), await start());
      storage.capacity = 4_500_000;
      await job.barriers.checkpoint();
      expect(job.committed).to.have.length(1_001);
    });
  }

  it('is not kept full by a savepoint that did not fit', async () => {
    const storage = diskOf(8_760_000);
    const job = countingJob({ storage });
    await job.count(LARGE, ...keysOf(range(1_000)));
    await failure(job.barriers.savepoint('large'), 'STORAGE_FAILED', 'no space left');
    expect(Object.keys(contentsOf(storage, 'savepoints/'))).to.eql([]);
    await job.barriers.stop();
  });
});

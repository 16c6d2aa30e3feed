import {
  expectBlob,
  expectBytes,
  expectFailure,
  expectNames,
  expectThat,
  sample,
  type Rules,
} from './storageContractTrial.js';

/** A part ends a little after 4 MiB. */
const LARGE = 5 * 1024 * 1024;

/** More than the 1,000 that object stores give in one page. */
const MANY = 1_050;
const AT_ONCE = 25;

export const BLOB_RULES: Rules = {
  async 'is empty at first, and can be read with no owner'(storage) {
    await expectNames(storage, []);
    await expectBlob(storage, 'checkpoint-0000000001', undefined);
    await expectBlob(storage, 'savepoints/none/part-1-1-1', undefined);
  },

  async 'has one location for each place'(storage, trial) {
    const { location } = storage;
    expectThat(typeof location === 'string' && location !== '', 'its location must be a string');
    expectThat((await trial.open()).location === location, 'the same place gave another location');
    expectThat((await trial.open('-2')).location !== location, 'another place gave the same location');
  },

  async 'gives back exactly the bytes that were written'(storage, trial) {
    const lease = await trial.acquire(storage);
    const blobs = { empty: sample(0), one: sample(1), every: sample(256), view: sample(64).subarray(7, 30) };
    for (const [name, bytes] of Object.entries(blobs)) {
      await lease.write(name, bytes);
      await expectBlob(storage, name, bytes);
    }
  },

  async 'shows a large blob whole or not at all'(storage, trial) {
    const lease = await trial.acquire(storage);
    const bytes = sample(LARGE);
    const written = Promise.resolve(lease.write('large', bytes));
    const watched = (async () => {
      for (let look = 0; look < 20; look++) {
        const listed = await storage.list();
        const seen = await storage.read('large');
        expectThat(listed.length <= 1 && (listed[0] ?? 'large') === 'large', `list() gave ${listed.join(', ')}`);
        if (seen === undefined && listed.length === 0) continue;
        expectBytes(seen, bytes, 'large');
        return;
      }
    })();
    await Promise.allSettled([written, watched]);
    await Promise.all([written, watched]);
    await expectBlob(storage, 'large', bytes);
  },

  async 'shares no memory with its callers'(storage, trial) {
    const bytes = sample(32);
    await (await trial.acquire(storage)).write('blob', bytes);
    bytes.fill(0);
    (await storage.read('blob'))?.fill(1);
    await expectBlob(storage, 'blob', sample(32));
  },

  async 'lists nested names in full, and keeps similar names apart'(storage, trial) {
    const lease = await trial.acquire(storage);
    const names = ['part-1-1-1', 'part-1-1-10', 'savepoints/v1.2_b/part-1-1-1', 'savepoints/v1/part-1-1-1'];
    names.push(`savepoints/${'n'.repeat(100)}/checkpoint-0000000001`, '__proto__');
    for (const [seed, name] of names.entries()) await lease.write(name, sample(8, seed));
    await expectNames(storage, names);
    for (const [seed, name] of names.entries()) await expectBlob(storage, name, sample(8, seed));
    await expectBlob(storage, 'savepoints/v1', undefined);
  },

  async 'lists over a thousand blobs'(storage, trial) {
    const lease = await trial.acquire(storage);
    const names = Array.from({ length: MANY }, (_, number) => `part-1-1-${number}`);
    for (let at = 0; at < MANY; at += AT_ONCE) {
      await Promise.all(names.slice(at, at + AT_ONCE).map(async (name) => lease.write(name, sample(1))));
    }
    await expectNames(storage, names);
  },

  async 'never overwrites a blob'(storage, trial) {
    const lease = await trial.acquire(storage);
    await lease.write('blob', sample(8, 1));
    await expectFailure(() => lease.write('blob', sample(8, 2)), 'a second write of one name');
    await expectBlob(storage, 'blob', sample(8, 1));

    const race = await Promise.allSettled([0, 1].map(async (seed) => lease.write('raced', sample(8, seed))));
    const winners = [0, 1].filter((seed) => race[seed].status === 'fulfilled');
    expectThat(winners.length === 1, `of two writes of one name at once, ${winners.length} succeeded`);
    await expectBlob(storage, 'raced', sample(8, winners[0]));
  },

  async 'removes only the blob that is named, and frees its name'(storage, trial) {
    const lease = await trial.acquire(storage);
    for (const name of ['part-1', 'part-10', 'folder/part-1']) await lease.write(name, sample(8));
    await lease.remove('part-1');
    await expectNames(storage, ['part-10', 'folder/part-1']);
    await expectBlob(storage, 'part-1', undefined);
    await lease.write('part-1', sample(8, 1));
    await expectBlob(storage, 'part-1', sample(8, 1));
  },

  async 'does nothing when asked to remove what is not there'(storage, trial) {
    const lease = await trial.acquire(storage);
    await lease.write('folder/blob', sample(8));
    for (const name of ['absent', 'absent/blob', 'folder']) await lease.remove(name);
    await expectNames(storage, ['folder/blob']);
  },

  async 'keeps its blobs for whoever opens it next, and from every other place'(storage, trial) {
    const neighbour = await trial.open('-2');
    await (await trial.acquire(neighbour)).write('theirs', sample(8));
    const lease = await trial.acquire(storage);
    await lease.write('ours', sample(8));
    await trial.release(lease);

    const reopened = await trial.open();
    await expectNames(reopened, ['ours']);
    await expectBlob(reopened, 'ours', sample(8));
    await expectNames(neighbour, ['theirs']);
  },
};

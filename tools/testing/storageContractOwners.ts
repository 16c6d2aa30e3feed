import type { CheckpointStorage, StorageLease } from '../../src/checkpoint/storage.js';
import {
  expectBlob,
  expectCode,
  expectFailure,
  expectNames,
  expectThat,
  sample,
  type Rules,
} from './storageContractTrial.js';

export const OWNER_RULES: Rules = {
  async 'gives each owner a higher epoch, even when it holds no blobs'(_storage, trial) {
    let previous = -1;
    for (let owner = 0; owner < 3; owner++) {
      const lease = await trial.acquire(await trial.open());
      const { epoch } = lease;
      expectThat(Number.isSafeInteger(epoch) && epoch >= 0, `the epoch ${epoch} is not a whole number, 0 or more`);
      expectThat(epoch > previous, `epoch ${epoch} came after epoch ${previous}`);
      previous = epoch;
      await trial.release(lease);
    }
  },

  async 'refuses a second owner, or fences off the first'(storage, trial) {
    const first = await trial.acquire(storage);
    await first.write('kept', sample(8));
    const second = await trial.challenge();
    if (second) {
      expectThat(second.epoch > first.epoch, `epoch ${second.epoch} came after epoch ${first.epoch}`);
      await expectFenced(storage, first);
      // The loser's release must not take the storage from the winner.
      await trial.release(first);
    }
    await (second ?? first).confirm?.();
    await (second ?? first).write('next', sample(8));
    await expectNames(storage, ['kept', 'next']);
  },

  async 'lets a former owner change nothing, even after the next has left'(storage, trial) {
    const first = await trial.acquire(storage);
    await first.write('kept', sample(8));
    await trial.release(first);
    const second = await trial.acquire(await trial.open());
    await expectFenced(storage, first);
    await trial.release(second);
    await expectFenced(storage, first);
  },

  async 'leaves one writer among owners that claim it at once'(storage, trial) {
    const claims = await Promise.all([0, 1, 2, 3].map(() => trial.challenge()));
    const leases = claims.filter((lease) => lease !== undefined).sort((a, b) => b.epoch - a.epoch);
    expectThat(leases.length > 0, 'all were refused');
    expectThat(new Set(leases.map(({ epoch }) => epoch)).size === leases.length, 'two owners got the same epoch');
    await leases[0].write('kept', sample(8));
    for (const loser of leases.slice(1)) await expectFenced(storage, loser);
  },

  // A checkpoint that turned up later would be one whose transactions the new owner has already aborted.
  async 'lets no write of a former owner appear after a takeover'(storage, trial) {
    const first = await trial.acquire(storage);
    const write = Promise.allSettled([(async () => first.write('late', sample(1024 * 1024)))()]);
    const second = await trial.challenge();
    const atTakeover = await storage.list();
    const [{ status }] = await write;
    if (!second) return;
    await expectNames(storage, atTakeover);
    expectThat(status === 'rejected' || atTakeover.includes('late'), 'a write succeeded and is not there');
    if (!atTakeover.includes('late')) await second.write('late', sample(8));
  },

  async 'keeps its children apart, if it has child()'(storage, trial) {
    if (!storage.child) return;
    const family = [storage, storage.child('partition-1'), storage.child('partition-10')];
    expectThat(new Set(family.map(({ location }) => location)).size === 3, 'a child has no location of its own');
    const leases: StorageLease[] = [];
    for (const member of family) leases.push(await trial.acquire(member));
    for (const [seed, lease] of leases.entries()) await lease.write('blob', sample(8, seed));
    for (const [seed, member] of family.entries()) {
      await expectNames(member, ['blob']);
      await expectBlob(member, 'blob', sample(8, seed));
    }
    const again = (await trial.open()).child?.('partition-1');
    expectThat(again?.location === family[1].location, 'the same child gave another location');
    await expectBlob(again, 'blob', sample(8, 1));
  },
};

/** The storage must hold only the blob "kept". */
async function expectFenced(storage: CheckpointStorage, lease: StorageLease): Promise<void> {
  const calls = {
    'write()': () => lease.write('stale', sample(8)),
    'remove()': () => lease.remove('kept'),
    // One of these is how a job asks whether it is still the owner.
    ...(lease.confirm
      ? { 'confirm()': () => lease.confirm?.() }
      : { 'remove() of a missing blob': () => lease.remove('missing') }),
  };
  for (const [name, call] of Object.entries(calls)) {
    const what = `${name} by a former owner`;
    // With any other code, `tolerableFailures` would let the former owner go on.
    expectCode(await expectFailure(call, what), 'STORAGE_FENCED', what);
  }
  await expectNames(storage, ['kept']);
}

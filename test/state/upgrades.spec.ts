import { expect } from 'chai';
import { aggregatingState, listState, mapState, reducingState, valueState } from 'rxjs-stateful';
import type { CheckpointStorage, StateHandles, StateOptions } from 'rxjs-stateful';
import { failure } from '../support/collect.js';
import { describeOnBackends } from './support/backends.js';
import { everyKind, holding, readAll, writeAll } from './support/everyKind.js';
import { clockTo, range, startJob } from './support/keyedJob.js';

class Money {
  constructor(readonly cents: number) {}
}

const codec = { encode: ({ cents }: Money) => cents, decode: (cents: number) => new Money(cents) };

/** Every kind of state, each keeping values as they are given. */
function holders(options: StateOptions<unknown> = {}) {
  const latest = {
    createAccumulator: () => null,
    add: (_: unknown, value: unknown) => value,
    getResult: (v: unknown) => v,
  };
  return {
    value: valueState(options),
    list: listState(options),
    map: mapState<number, unknown>(options),
    reduced: reducingState((_, value) => value, options),
    aggregated: aggregatingState(latest, options),
  };
}

type Holders = StateHandles<ReturnType<typeof holders>>;

/** Enough for the list and the map to be stored in pieces. */
const ELEMENTS = 130;

function fill(create: () => unknown) {
  return ({ value, list, map, reduced, aggregated }: Holders) => {
    value.update(create());
    for (const fold of [reduced, aggregated]) fold.add(create());
    for (const key of range(ELEMENTS)) [list.add(create()), map.put(key, create())];
  };
}

function contents({ value, list, map, reduced, aggregated }: Holders) {
  return [value.value(), reduced.get(), aggregated.get(), ...list.get(), ...map.values()];
}

const filledWith = (value: unknown) => range(3 + 2 * ELEMENTS).map(() => value);

async function blobsOf(storage: CheckpointStorage) {
  return Promise.all((await storage.list()).map(async (name) => [name, await storage.read(name)]));
}

describeOnBackends('upgrading a job', (backend) => {
  async function saved(value: unknown, options?: StateOptions<unknown>) {
    const job = await startJob(backend, holders(options));
    job.on(
      'a',
      fill(() => (value instanceof Money ? new Money(value.cents) : structuredClone(value))),
    );
    await job.barriers.stop();
    return job;
  }

  it('keeps class instances through a codec', async () => {
    const job = await (await saved(new Money(5), { codec })).upgradeTo(holders({ codec }));
    expect(job.on('a', contents)).to.deep.equal(filledWith(new Money(5)));
    expect(job.on('a', contents).every((value) => value instanceof Money)).to.equal(true);
  });

  it('names the state, key and path of what cannot be saved, and keeps the checkpoint before', async () => {
    const job = await startJob(backend, { wallet: valueState() });
    job.on('ann', ({ wallet }) => wallet.update('empty'));
    await job.checkpoint();
    job.on('ann', ({ wallet }) => wallet.update({ coins: [new Money(1)] }));
    await failure(job.checkpoint(), 'UNENCODABLE_STATE', '"tested"', '"wallet"', 'ann', 'Money', '.coins[0]');
    expect((await job.crashAndRestore()).on('ann', ({ wallet }) => wallet.value())).to.equal('empty');
  });

  it('migrates every value once, read or not', async () => {
    const migrate = (old: unknown, from: number) => ({ ...(old as object), [`from${from}`]: true });
    const second = await (await saved({ n: 3 })).upgradeTo(holders({ version: 2, migrate }));
    const again = await second.upgradeTo(holders({ version: 2 }));
    const third = await again.upgradeTo(holders({ version: 3, migrate }));
    expect(third.on('a', contents)).to.deep.equal(filledWith({ n: 3, from1: true, from2: true }));
  });

  it('migrates from plain values to a codec, and back', async () => {
    const toMoney = holders({ version: 2, codec, migrate: (cents) => new Money(cents as number) });
    const second = await (await saved(5)).upgradeTo(toMoney);
    expect(second.on('a', contents)).to.deep.equal(filledWith(new Money(5)));
    const third = await second.upgradeTo(holders({ version: 3, migrate: (cents) => `${cents}c` }));
    expect(third.on('a', contents)).to.deep.equal(filledWith('5c'));
  });

  it('refuses what it cannot read, and leaves what is stored untouched', async () => {
    const job = await saved({ n: 3 }, { version: 2 });
    const before = await blobsOf(job.storage);
    let calls = 0;
    const failsMidway = (old: unknown) => (++calls < 100 ? old : JSON.parse('{'));
    await failure(job.upgradeTo(holders({ version: 3 })), 'STATE_VERSION', '"value"', 'version 2', 'version 3');
    await failure(job.upgradeTo(holders({ version: 1 })), 'STATE_VERSION', 'version 2', 'version 1');
    await failure(job.upgradeTo(holders({ version: 3, migrate: failsMidway })), 'MIGRATION_FAILED', 'key "a"');
    await failure(job.upgradeTo({ ...holders({ version: 2 }), value: listState() }), 'STATE_KIND_CHANGED', '"value"');
    await failure(job.upgradeTo({ value: valueState({ version: 2 }) }), 'UNCLAIMED_STATE');
    await failure(job.upgradeTo(holders({ version: 2 }), { uid: 'other' }), 'UNCLAIMED_STATE', '"tested"');
    expect(await blobsOf(job.storage)).to.deep.equal(before);
    expect((await job.upgradeTo(holders({ version: 2 }))).on('a', contents)).to.deep.equal(filledWith({ n: 3 }));
  });

  it('follows states by name when they are reordered, added and dropped, and a uid that is renamed', async () => {
    const state = { added: valueState(), map: mapState(), value: valueState() };
    const options = { uid: 'new', renamedUids: { tested: 'new' }, allowNonRestoredState: true };
    const job = await (await (await saved(1)).upgradeTo(state, options)).checkpointAndRestore();
    const read = job.on('a', ({ added, map, value }) => [added.value(), map.get(7), value.value()]);
    expect(read).to.deep.equal([undefined, 1, 1]);
    expect(job.held.items).to.equal(ELEMENTS + 1);
  });

  it('lets a state be removed once the last of it has been cleared', async () => {
    const job = await startJob(backend, { old: valueState(), kept: valueState() });
    for (const key of range(1_000)) job.on(key, ({ kept }) => kept.update(key));
    job.on(1, ({ old }) => old.update('x'));
    await job.checkpoint();
    job.on(1, ({ old }) => old.clear());
    await job.barriers.stop({ savepoint: 'emptied' });
    const next = await job.upgradeTo({ kept: valueState() }, { restoreFrom: 'emptied' });
    expect(next.on(1, ({ kept }) => kept.value())).to.equal(1);
  });

  it('starts a TTL that is switched on at the restore', async () => {
    const job = await startJob(backend, everyKind());
    for (const key of ['a', 'b']) job.on(key, writeAll(1));
    await clockTo(5_000);
    const expiring = await job.upgradeTo(everyKind(1_000));
    await clockTo(5_999);
    expect(expiring.on('a', readAll)).to.deep.equal(holding(1));
    await clockTo(6_000);
    expect(expiring.on('a', readAll)).to.deep.equal(holding());
    await clockTo(6_500);
    expect(expiring.held).to.deep.equal({ keys: 0, items: 0 });
  });

  it('starts a TTL that is switched to event time at the restored watermark', async () => {
    const job = await startJob(backend, everyKind(1_000));
    job.on('a', writeAll(1));
    await job.watermarkTo(70_000);
    const expiring = await job.upgradeTo(everyKind({ duration: 1_000, time: 'event' }));
    await expiring.watermarkTo(70_999);
    expect(expiring.on('a', readAll)).to.deep.equal(holding(1));
    await expiring.watermarkTo(71_000);
    expect(expiring.on('a', readAll)).to.deep.equal(holding());
  });

  it('refuses to start a TTL in event time where there has been no watermark, and so expires nothing', async () => {
    const job = await startJob(backend, everyKind());
    job.on('a', writeAll(1));
    await job.barriers.stop();
    await failure(job.upgradeTo(everyKind({ duration: 1_000, time: 'event' })), 'NO_EVENT_TIME', 'no watermark');
    expect((await job.upgradeTo(everyKind())).on('a', readAll)).to.deep.equal(holding(1));
  });

  it('keeps state for ever when its TTL is switched off', async () => {
    const job = await startJob(backend, everyKind(1_000));
    job.on('a', writeAll(1));
    const lasting = await job.upgradeTo(everyKind());
    await clockTo(1e9);
    lasting.on('a', writeAll(2));
    expect((await lasting.checkpointAndRestore()).on('a', readAll)).to.deep.equal(holding(1, 2));
  });

  it('applies a changed duration to the old stamps', async () => {
    const job = await startJob(backend, everyKind(1_000));
    job.on('a', writeAll(1));
    await clockTo(500);
    const longer = await job.upgradeTo(everyKind(3_000));
    await clockTo(2_999);
    expect(longer.on('a', readAll)).to.deep.equal(holding(1));
    await clockTo(3_000);
    expect(longer.on('a', readAll)).to.deep.equal(holding());
  });
});

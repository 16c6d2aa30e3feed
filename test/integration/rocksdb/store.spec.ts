import { expect } from 'chai';
import fc from 'fast-check';
import { rocksDbBackend } from 'rxjs-stateful/rocksdb';
import { compareKeyIds, type KeyId } from '../../../src/core/keys.js';
import type { Slot, StateRecord } from '../../../src/format/slot.js';
import type { StoreSnapshot, Sweep } from '../../../src/state/store.js';
import { useFolder } from '../../node/support.js';

// Below the public interface, where a test can stop a snapshot or a sweep after any slice and go on changing the store.

const [CELL, TABLE, TIMERS] = [0, 1, 2];
const SLOTS: Slot[] = [
  { index: CELL, name: 'cell', kind: 'value', shape: 'cell', ttl: 'processing' },
  { index: TABLE, name: 'table', kind: 'map', shape: 'table', ttl: 'processing' },
  { index: TIMERS, name: 'event', kind: 'timers', shape: 'table', ttl: undefined },
];

type Value = number | { n: number };

/** State as a flat list of facts. A cell has the id ''. */
class Model {
  readonly keys = new Map<KeyId, Map<KeyId, [Value, number?]>[]>();

  of(key: KeyId) {
    if (!this.keys.has(key)) this.keys.set(key, [new Map(), new Map(), new Map()]);
    return this.keys.get(key)!;
  }

  apply([key, slot, ...rest]: StateRecord) {
    if (slot === undefined) this.keys.delete(key);
    else if (rest.length === 0) this.of(key)[slot].clear();
    else if (slot === CELL) this.of(key)[slot].set('', rest as never);
    else if (rest.length === 1) this.of(key)[slot].delete(rest[0] as KeyId);
    else this.of(key)[slot].set(rest[0] as KeyId, rest.slice(1) as never);
  }

  facts() {
    const facts = [...this.keys].flatMap(([key, slots]) =>
      slots.flatMap((entries, slot) => [...entries].map((entry) => JSON.stringify([key, slot, ...entry]))),
    );
    return facts.sort();
  }

  liveKeys() {
    return [...this.keys.keys()].filter((key) => this.of(key).some(({ size }) => size > 0)).sort(compareKeyIds);
  }
}

async function exercise(directory: string, cacheSize: number, seed: number) {
  const draws = fc.sample(fc.noBias(fc.nat(2 ** 30)), { seed, numRuns: 50_021 });
  let drawn = 0;
  const below = (limit: number) => draws[drawn++ % draws.length] % limit;
  const someId = (range: number): KeyId => [(n: number) => n - 3, (n: number) => `${n - 3}`][below(2)](below(range));
  const someValue = (): Value => (below(2) ? below(100) : { n: below(100) });

  const store = rocksDbBackend({ directory, cacheSize }).createStore('test');
  const [cell, table, timers] = [store.cell(SLOTS[CELL]), store.table(SLOTS[TABLE]), store.timers(SLOTS[TIMERS])];
  const model = new Model();
  let saved = new Model();
  let saving: { snapshot: StoreSnapshot; expected: string[] } | undefined;
  let sweeping: { sweep: Sweep; slot: number; cutoff: number } | undefined;
  let now = 0;
  const seen = { increments: 0, slicedSnapshots: 0 };

  /** What a sweep under way may or may not have reached is removed from both, so that they agree. */
  function expire(key: KeyId) {
    for (const [id, [, stamp]] of sweeping ? model.of(key)[sweeping.slot] : []) {
      if (stamp! > sweeping!.cutoff) continue;
      model.of(key)[sweeping!.slot].delete(id);
      if (sweeping!.slot === CELL) cell.clear();
      else table.remove(id);
    }
  }

  function callback(key: KeyId, steps: number) {
    const [cells, entries, times] = model.of(key);
    const lent: [Value, Value][] = [];
    const read = (actual: unknown, expected: Value | undefined) => {
      expect(JSON.stringify(actual)).to.equal(JSON.stringify(expected));
      lent.push([actual as Value, expected as Value]);
    };
    const put = (id: KeyId, value: Value) => {
      table.put(id, value, now);
      entries.set(id, [typeof value === 'object' ? { ...value } : value, now]);
      lent.push([value, entries.get(id)![0]]);
    };
    const remove = (id: KeyId) => (table.remove(id), entries.delete(id));
    store.select(key);
    expire(key);
    for (; steps > 0; steps--) {
      const [choice, id, value, time] = [below(100), someId(12), someValue(), below(40) / 2 - 5];
      if (choice < 10) read(cell.get(), cells.get('')?.[0]);
      else if (choice < 20) {
        cell.set(structuredClone(value), now);
        cells.set('', [value, now]);
      } else if (choice < 25) (cell.clear(), cells.clear());
      else if (choice < 50) put(id, value);
      else if (choice < 60) read(table.get(id)?.value, entries.get(id)?.[0]);
      else if (choice < 68) remove(id);
      else if (choice < 70) (table.clear(), entries.clear());
      else if (choice < 73) {
        const [expected, walked] = [[...entries.keys()].sort(compareKeyIds), [] as KeyId[]];
        for (const reached of table.ids()) {
          walked.push(reached);
          if (below(8) === 0) put(someId(12), someValue());
          if (below(8) === 0) remove(below(2) ? reached : someId(12));
          read(table.get(reached)?.value, entries.get(reached)?.[0]);
        }
        expect(walked).to.deep.equal(expected);
      } else if (choice < 92) {
        expect(timers.add(time)).to.equal(!times.has(time));
        times.set(time, [0]);
      } else if (choice < 99) (timers.remove(time), times.delete(time));
      else (timers.clear(), times.clear());
    }
    for (const objects of lent) for (const object of objects) if (typeof object === 'object') object.n++;
    store.release();
  }

  function fire(limit: number) {
    const all = [...model.keys].flatMap(([key, slots]) => [...slots[TIMERS].keys()].map((time) => [time, key]));
    all.sort((a, b) => compareKeyIds(a[0], b[0]) || compareKeyIds(a[1], b[1]));
    expect(timers.size).to.equal(all.length);
    for (const [time, key] of all.slice(0, below(200))) {
      expect(timers.nextTime()).to.be.at.most(time as number);
      if ((time as number) > limit) return expect(timers.poll(limit)).to.equal(undefined);
      expect([timers.poll(limit), store.key]).to.deep.equal([time, key]);
      model.of(key)[TIMERS].delete(time);
      store.release();
    }
  }

  function saveSlice() {
    if (!saving) {
      if (sweeping) return;
      saving = { snapshot: store.snapshot(below(4) === 0), expected: model.facts() };
      expect([store.size, store.keyCount]).to.deep.equal([saving.expected.length, model.liveKeys().length]);
      if (saving.snapshot.full) saved = new Model();
      else seen.increments++;
      return;
    }
    const { snapshot, expected } = saving;
    if (below(30) > 0) {
      for (const record of snapshot.next() as StateRecord[]) saved.apply(record);
      if (!snapshot.done) return void seen.slicedSnapshots++;
      expect(saved.facts().join('\n')).to.equal(expected.join('\n'));
    }
    snapshot.close();
    saving = undefined;
  }

  function sweepSlice() {
    const [slot, cutoff] = [below(2), now - 1 - below(1_500)];
    sweeping ??= { sweep: [cell, table][slot].sweep(cutoff), slot, cutoff };
    const step = sweeping.sweep.next();
    if (!step.done) return;
    for (const slots of model.keys.values()) {
      for (const [id, [, stamp]] of slots[sweeping.slot])
        if (stamp! <= sweeping.cutoff) slots[sweeping.slot].delete(id);
    }
    sweeping = undefined;
  }

  await store.open!();
  try {
    for (; now < 3_000; now++) {
      const choice = below(200);
      if (choice < 3) for (let count = 0; count < 300; count++) callback(someId(500), 2);
      else if (choice < 5) fire(below(20) - 5);
      else if (choice < 13) saveSlice();
      else if (sweeping ? choice < 60 : choice < 14) sweepSlice();
      else if (choice === 60 && !sweeping) expect([...store.keys()]).to.deep.equal(model.liveKeys());
      else callback(someId(below(2) ? 3 : 30), 1 + below(8));
    }
  } finally {
    await store.close!();
  }
  return seen;
}

describe('the RocksDB store against a naive model', () => {
  const path = useFolder();
  const seeds = Array.from({ length: Number(process.env.SEEDS ?? 1) }, (_, index) => index + 1);

  for (const cacheSize of [1, 6_000, 200_000, 64_000_000]) {
    it(`agrees at every read and in every snapshot, with a cache of ${cacheSize} bytes`, async function () {
      this.timeout(seeds.length * 30_000);
      for (const seed of seeds) {
        const { increments, slicedSnapshots } = await exercise(path(), cacheSize, seed);
        expect(increments).to.be.above(0);
        expect(slicedSnapshots).to.be.above(0);
      }
    });
  }
});

import { expect } from 'chai';
import { compareKeyIds, type KeyId } from '../../src/core/keys.js';
import type { Slot } from '../../src/format/slot.js';
import { HeapStore } from '../../src/state/heap/heapStore.js';
import { HeapTable } from '../../src/state/heap/heapTable.js';
import { HeapTimers } from '../../src/state/heap/heapTimers.js';
import { idsInOrder } from '../../src/state/heap/orderedIds.js';
import { SWEEP_STEP } from '../../src/state/store.js';
import type { Cell, SavedStore, Table, TableStore, TimerQueue } from '../../src/state/store.js';
import { describeOnBackends } from './support/backends.js';

const CELL: Slot = { index: 0, name: 'cell', kind: 'value', shape: 'cell', ttl: 'event' };
const TABLE: Slot = { index: 1, name: 'table', kind: 'map', shape: 'table', ttl: 'event' };
const TIMERS: Slot = { index: 2, name: 'event', kind: 'timers', shape: 'table', ttl: undefined };

describeOnBackends('a store', (backend) => {
  let store: SavedStore;
  let cell: Cell;
  let table: Table;
  let timers: TimerQueue;
  let seed: number;
  const below = (limit: number) => (seed = (seed * 48_271) % (2 ** 31 - 1)) % limit;

  beforeEach(async () => {
    seed = 1;
    store = backend.createStore('test');
    const tables = store as unknown as TableStore;
    cell = store.cell(CELL);
    table = store instanceof HeapStore ? new HeapTable(store, TABLE) : tables.table(TABLE);
    timers = store instanceof HeapStore ? new HeapTimers(store, TIMERS) : tables.timers(TIMERS);
    await store.open?.();
  });
  afterEach(() => store.close?.());

  function on(key: KeyId, work: () => unknown) {
    store.select(key);
    work();
    store.release();
  }

  it('iterates over the ids that a table had at the start, while it grows, drains and changes meanwhile', () => {
    const model = new Set<KeyId>();
    const someId = (n = below(400)) => (n % 5 === 0 ? `${n}` : n);
    const put = (id: KeyId) => (table.put(id, 1, 0), model.add(id));
    const remove = (id: KeyId) => (table.remove(id), model.delete(id));

    for (let round = 0; round < 3_000; round++) {
      on('key', () => {
        for (let count = below(round % 1_000 < 500 ? 12 : 2); count > 0; count--) put(someId());
        if (below(2)) remove(someId());
        const expected = [...model].sort(compareKeyIds).slice(0, below(30) === 0 ? Infinity : 1 + below(4));
        const reached: KeyId[] = [];
        for (const id of idsInOrder(table)) {
          expect(table.get(id) !== undefined).to.equal(model.has(id));
          if (below(3) === 0) remove(id);
          if (below(8) === 0) (below(2) ? put : remove)(someId());
          if (reached.push(id) === expected.length && expected.length <= 4) break;
        }
        expect(reached.join()).to.equal(expected.join());
      });
    }
    expect(store.size).to.equal(model.size);
  });

  it('keeps a very large table right while the same ids come and go, in reads, sweeps and snapshots', async () => {
    const [model, saved] = [new Set<KeyId>(), new Set<KeyId>()];
    for (let round = 0; round < 12; round++) {
      on('key', () => {
        for (let step = 0; step < (round === 0 ? 6_000 : 300); step++) {
          const id = round === 0 ? step : below(below(2) ? 10 : 7_000);
          if (model.delete(id)) table.remove(id);
          else (table.put(id, 1, id), model.add(id));
        }
        expect([...idsInOrder(table)].join()).to.equal([...model].sort(compareKeyIds).join());
      });
      Array.from(table.sweep(round));
      for (let id = 0; id <= round; id++) model.delete(id);

      const snapshot = store.snapshot(round === 6);
      if (snapshot.full) saved.clear();
      while (!snapshot.done) {
        for (const [, slot, id, value] of await snapshot.next()) {
          if (slot !== TABLE.index) continue;
          if (id === undefined) saved.clear();
          else saved[value === undefined ? 'delete' : 'add'](id as KeyId);
        }
      }
      snapshot.close();
      expect([...saved].sort().join()).to.equal([...model].sort().join());
      expect(store.size).to.equal(model.size);
    }
  });

  for (const [shape, write] of Object.entries({
    cells: (n: number) => on(n, () => cell.set(1, n)),
    'one table': (n: number) => on(0, () => table.put(n, 1, n)),
    'many tables': (n: number) => on(Math.floor(n / 10), () => table.put(n, 1, n)),
  })) {
    const sweep = (cutoff: number) => (shape === 'cells' ? cell : table).sweep(cutoff);

    it(`sweeps ${shape} in small steps, and not in tiny ones`, () => {
      for (let n = 0; n < 5_000; n++) write(n);
      const steps = sweep(3_999);
      let [step, count]: [IteratorResult<void, number> | undefined, number] = [undefined, 0];
      for (; !step?.done; count++) {
        const { size } = store;
        step = steps.next();
        expect(size - store.size).to.be.at.most(2 * SWEEP_STEP);
      }

      expect([store.size, step.value]).to.deep.equal([1_000, 4_000]);
      expect(count).to.be.below(5_000 / 16 / 2);
    });

    it(`ends a sweep of ${shape} that is slower than the writes`, () => {
      let n = 0;
      while (n < 1_000) write(n++);
      for (const steps = sweep(499); !steps.next().done;) {
        for (let count = 0; count < 2 * SWEEP_STEP; count++) write(n++);
        expect(n).to.be.below(30_000);
      }

      expect(store.size).to.equal(n - 500);
    });
  }

  it('counts the timers that are due, and stops soon after it has enough', () => {
    expect(timers.countDue(Infinity, 10)).to.equal(0);
    const times = Array.from({ length: 10_000 }, () => below(2_000));
    times.forEach((time, key) => on(key, () => timers.add(time)));

    for (const fired of [-1, 300, 1_990]) {
      while (timers.poll(fired) !== undefined) store.release();
      for (const limit of [-1, 0, 310, 1_000, Infinity]) {
        const due = times.filter((time) => time > fired && time <= limit).length;
        expect(timers.countDue(limit, Infinity)).to.equal(due);
        for (const most of [0, 50, due]) {
          expect(timers.countDue(limit, most)).to.be.within(Math.min(due, most + 1), Math.min(due, most + 64));
        }
      }
    }
  });

  it('never counts too few timers after deletions', () => {
    for (let key = 0; key < 6_000; key++) on(key, () => timers.add(key));
    for (let key = 0; key < 6_000; key++) if (key % 4 > 0) on(key, () => timers.remove(key));

    expect(timers.countDue(1_999, Infinity)).to.be.within(500, 1_500);
  });
});

import { expect } from 'chai';
import { compareKeyIds, type KeyId } from '../../src/core/keys.js';
import { heapBackend } from '../../src/state/heap/heapBackend.js';
import type { HeapStore } from '../../src/state/heap/heapStore.js';
import { HeapTimers } from '../../src/state/heap/heapTimers.js';
import type { Slot, StateRecord } from '../../src/format/slot.js';
import type { StoreSnapshot } from '../../src/state/store.js';

// Below the public interface, where a test can stop a snapshot after any slice and go on changing the store.

const CELL: Slot = { index: 0, name: 'cell', kind: 'value', shape: 'cell', ttl: 'processing' };
const TIMERS: Slot = { index: 1, name: 'event', kind: 'timers', shape: 'table', ttl: undefined };

class Model {
  readonly cells = new Map<KeyId, [value: { n: number }, stamp: number]>();
  readonly times = new Map<KeyId, Set<number>>();

  timesOf(key: KeyId) {
    if (!this.times.has(key)) this.times.set(key, new Set());
    return this.times.get(key)!;
  }

  apply([key, slot, ...rest]: StateRecord) {
    if (rest.length === 0) {
      if (slot !== TIMERS.index) this.cells.delete(key);
      if (slot !== CELL.index) this.times.delete(key);
    } else if (slot === CELL.index) this.cells.set(key, rest as never);
    else this.timesOf(key)[rest.length === 1 ? 'delete' : 'add'](rest[0] as number);
  }

  timers() {
    const timers = [...this.times].flatMap(([key, times]) => [...times].map((time) => [time, key] as const));
    return timers.sort((a, b) => a[0] - b[0] || compareKeyIds(a[1], b[1]));
  }

  facts() {
    return JSON.stringify([[...this.cells].sort(([a], [b]) => compareKeyIds(a, b)), this.timers()]);
  }
}

function exercise(seed: number) {
  const below = (limit: number) => (seed = (seed * 48_271) % (2 ** 31 - 1)) % limit;
  const someKey = (range: number, n = below(range) - 2): KeyId => [n, n * 4_096, n + 0.5, `${n}`][below(4)];

  const store = heapBackend.createStore('test');
  const heap = store as unknown as HeapStore;
  const [cell, timers] = [store.cell(CELL), new HeapTimers(heap, TIMERS)];
  const model = new Model();
  let saved = new Model();
  let saving: { snapshot: StoreSnapshot; expected: string } | undefined;
  let [now, abandoned, shrunk] = [0, false, false];
  const seen = { slices: 0, incrementsAfterShrink: 0 };

  function callback(key: KeyId, steps: number) {
    const times = model.timesOf(key);
    store.select(key);
    for (; steps > 0; steps--) {
      const [choice, time] = [below(100), below(30) / 2 - 5];
      if (choice < 15) {
        const [actual, expected] = [cell.get() as { n: number } | undefined, model.cells.get(key)?.[0]];
        expect(actual?.n).to.equal(expected?.n);
        if (actual && expected) (actual.n++, expected.n++);
      } else if (choice < 35) (cell.set({ n: choice }, now), model.cells.set(key, [{ n: choice }, now]));
      else if (choice < 40) (cell.clear(), model.cells.delete(key));
      else if (choice < 85) (expect(timers.add(time)).to.equal(!times.has(time)), times.add(time));
      else if (choice < 97) (timers.remove(time), times.delete(time));
      else if (choice < 99) timers.skipDeleted();
      else (timers.clear(), times.clear());
    }
    store.release();
  }

  function fire(limit: number) {
    const all = model.timers();
    expect(timers.size).to.equal(all.length);
    timers.skipDeleted();
    expect(timers.nextTime()).to.equal(all[0]?.[0] ?? Infinity);
    const fired = [];
    for (let time; (time = timers.poll(limit)) !== undefined; store.release()) {
      fired.push([time, store.key]);
      model.timesOf(store.key).delete(time);
    }
    expect(JSON.stringify(fired)).to.equal(JSON.stringify(all.filter(([time]) => time <= limit)));
  }

  function sweep(cutoff: number) {
    Array.from(cell.sweep(cutoff));
    for (const [key, [, stamp]] of model.cells) if (stamp <= cutoff) model.cells.delete(key);
  }

  function saveSlice() {
    if (!saving) {
      saving = { snapshot: store.snapshot(abandoned || below(6) === 0), expected: model.facts() };
      if (saving.snapshot.full) saved = new Model();
      else if (shrunk) seen.incrementsAfterShrink++;
      shrunk = false;
      return;
    }
    const { snapshot, expected } = saving;
    abandoned = below(40) === 0;
    if (!abandoned) {
      for (const record of snapshot.next() as StateRecord[]) saved.apply(record);
      if (!snapshot.done) return void seen.slices++;
      expect(saved.facts()).to.equal(expected);
    }
    snapshot.close();
    saving = undefined;
  }

  for (; now < 1_500; now++) {
    const [choice, rows] = [below(100), heap.rowKeys.length];
    if (choice < 1) for (let count = 0; count < 2_000; count++) callback(someKey(1_000), 1);
    else if (choice < 3) fire(below(25) - 5);
    else if (choice < 5) sweep(now - 1 - below(50));
    else if (choice < 30) saveSlice();
    else callback(someKey(below(2) ? 2 : 1_000), 1 + below(12));
    shrunk ||= heap.rowKeys.length < rows;
  }
  return seen;
}

describe('the heap store against a naive model', () => {
  it('agrees at every read, timer and snapshot, while it grows and shrinks', () => {
    const runs = Array.from({ length: Number(process.env.SEEDS ?? 3) }, (_, index) => exercise(index + 1));

    expect(runs.some(({ slices }) => slices > 0)).to.equal(true);
    expect(runs.some(({ incrementsAfterShrink }) => incrementsAfterShrink > 0)).to.equal(true);
  });
});

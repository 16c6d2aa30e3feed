import { expect } from 'chai';
import { listState, mapState, valueState } from 'rxjs-stateful';
import { describeOnBackends } from './support/backends.js';
import { clearAll, everyKind, holding, readAll, writeAll } from './support/everyKind.js';
import { range, startJob } from './support/keyedJob.js';

/** Around the sizes at which a backend changes how it stores a list or a map. */
const SIZES = [1, 8, 9, 128, 129, 300];

describeOnBackends('the kinds of state', (backend) => {
  it('are empty for a new key, and reading them holds nothing', async () => {
    const job = await startJob(backend, everyKind());
    expect(job.on('a', readAll)).to.deep.equal(holding());
    expect(job.on('a', ({ map }) => [map.isEmpty(), map.contains(1)])).to.deep.equal([true, false]);
    expect(job.held).to.deep.equal({ keys: 0, items: 0 });
  });

  it('keep each key apart, also after a restore', async () => {
    let job = await startJob(backend, everyKind());
    for (const key of range(50)) job.on(key, writeAll(key + 1));
    job = await job.checkpointAndRestore();
    for (const key of range(50)) job.on(key, writeAll(100));
    for (const key of range(50)) expect(job.on(key, readAll)).to.deep.equal(holding(key + 1, 100));
  });

  it('lose what came after the last checkpoint', async () => {
    const job = await startJob(backend, everyKind());
    job.on('a', writeAll(1));
    await job.checkpoint();
    for (const key of ['a', ...range(50)]) job.on(key, writeAll(2));
    const restored = await job.crashAndRestore();
    expect(restored.on('a', readAll)).to.deep.equal(holding(1));
    expect(restored.held.keys).to.equal(1);
  });

  it('free a key that is cleared, and let it start again', async () => {
    const job = await startJob(backend, everyKind());
    for (const key of range(3_000)) job.on(key, writeAll(1));
    for (const key of range(3_000)) if (key !== 2_000) job.on(key, clearAll);
    expect(job.on(2_000, readAll)).to.deep.equal(holding(1));
    job.on(2_000, clearAll);
    expect(job.held).to.deep.equal({ keys: 0, items: 0 });
    job.on(7, writeAll(2));
    expect(job.on(7, readAll)).to.deep.equal(holding(2));
  });

  it('take undefined as removal', async () => {
    const job = await startJob(backend, everyKind());
    job.on('a', writeAll(1));
    job.on('a', ({ value, list, map, sum, mean }) => {
      value.update(undefined);
      list.update([]);
      map.put(1, undefined);
      for (const fold of [sum, mean]) fold.add(undefined as never);
    });
    expect(job.held).to.deep.equal({ keys: 0, items: 0 });
  });

  it('give back every kind of plain value exactly', async () => {
    const values = [
      ...[null, 0, -0, NaN, -Infinity, 1e-320, false, '', '[', '\ud800', '\0é😀', 2n ** 70n, new Date(5), [], [0]],
      ...[{}, { $: 'undefined' }, { a: undefined }, JSON.parse('{"__proto__":1}'), { number: 1, size: 1 }],
      ...[new Map([[{ a: 1 }, new Set([1n])]]), Uint8Array.of(0, 255), 'x'.repeat(100_000)],
    ];
    let job = await startJob(backend, everyKind());
    values.forEach((item, key) => {
      job.on(key, ({ value, list, map }) => {
        value.update(structuredClone(item));
        list.addAll(structuredClone([item, item]));
        map.put('entry', structuredClone(item));
      });
    });
    for (let round = 0; round < 2; round++, job = await job.checkpointAndRestore()) {
      values.forEach((item, key) => {
        const expected = { value: item, list: [item, item], map: [['entry', item]] };
        expect(job.on(key, readAll)).to.deep.include(expected);
      });
    }
  });

  for (const size of SIZES) {
    it(`append to, replace and clear a list of ${size}`, async () => {
      let job = await startJob(backend, { list: listState<number>() });
      for (const number of range(size)) job.on('a', ({ list }) => list.add(number));
      job = await job.checkpointAndRestore();
      job.on('a', ({ list }) => list.addAll([size, size + 1]));
      job.on('a', ({ list }) => list.get().pop());
      expect(job.on('a', ({ list }) => list.get())).to.deep.equal(range(size + 2));
      job.on('a', ({ list }) => list.update(list.get().filter((number) => number % 2 === 1)));
      job = await job.checkpointAndRestore();
      expect(job.on('a', ({ list }) => list.get())).to.deep.equal(range(size + 2).filter((n) => n % 2 === 1));
      job.on('a', ({ list }) => list.clear());
      expect(job.held).to.deep.equal({ keys: 0, items: 0 });
    });

    it(`iterate a map of ${size} in the order of its keys, while it changes`, async () => {
      let job = await startJob(backend, { map: mapState<number, number>() });
      const entries = range(size).map((key) => [key, key] as const);
      job.on('a', ({ map }) => map.putAll(entries.toReversed()));
      job = await job.checkpointAndRestore();
      const visited = job.on('a', ({ map }) =>
        Array.from(map.keys(), (key) => {
          map.remove(key + 1);
          map.put(key, key * 10);
          return key;
        }),
      );
      const even = range(size).filter((key) => key % 2 === 0);
      expect(visited).to.deep.equal(even);
      expect(job.on('a', ({ map }) => [...map.values()])).to.deep.equal(even.map((key) => key * 10));
      job.on('a', ({ map }) => [...map.keys()].forEach((key) => map.remove(key)));
      expect(job.held).to.deep.equal({ keys: 0, items: 0 });
    });

    it(`count a change in place as a write, among ${size} elements`, async () => {
      const state = { value: valueState<number[]>(), list: listState<number[]>(), map: mapState<number, number[]>() };
      let job = await startJob(backend, state);
      // Enough for the second checkpoint to be an increment.
      for (const key of range(1_000)) job.on(key, ({ value }) => value.update([key]));
      job.on('a', ({ value, list, map }) => {
        value.update([1]);
        for (const key of range(size)) [list.add([1]), map.put(key, [1])];
      });
      await job.checkpoint();
      job.on('a', ({ value, list, map }) => {
        for (const array of [value.value()!, ...list.get(), ...map.values()]) array.push(2);
      });
      const read = () => job.on('a', ({ value, list, map }) => [value.value()!, ...list.get(), ...map.values()]);
      const expected = range(1 + 2 * size).map(() => [1, 2]);
      expect(await job.checkpoint()).to.include({ incremental: true });
      expect(read()).to.deep.equal(expected);
      job.on('a', ({ value }) => value.value()!.push(3));
      job = await job.crashAndRestore();
      expect(read()).to.deep.equal(expected);
    });
  }

  it('keep a change made to an object after it was stored, in the same callback', async () => {
    const job = await startJob(backend, { map: mapState<number, number[]>() });
    job.on('a', ({ map }) => {
      const arrays = range(100).map(() => [1]);
      arrays.forEach((array, key) => map.put(key, array));
      for (const array of arrays) array.push(2);
    });
    expect(job.on('a', ({ map }) => [...map.values()])).to.deep.equal(range(100).map(() => [1, 2]));
  });

  it('show nothing of a large map after it is cleared and filled again', async () => {
    let job = await startJob(backend, { map: mapState<number, string>() });
    job.on('a', ({ map }) => map.putAll(range(2_000).map((key) => [key, 'old'])));
    await job.checkpoint();
    job.on('a', ({ map }) => [map.clear(), map.putAll(range(20).map((key) => [key * 2, 'new']))]);
    for (let round = 0; round < 2; round++, job = await job.checkpointAndRestore()) {
      expect(job.on('a', ({ map }) => [map.get(1), ...map.values()])).to.deep.equal([
        undefined,
        ...range(20).map(() => 'new'),
      ]);
    }
  });

  it('refuse use outside a callback, and an iterator under another key', async () => {
    const job = await startJob(backend, everyKind());
    job.on('a', ({ map }) => map.putAll(range(20).map((key) => [key, key])));
    const { state, keys } = job.on('a', (state) => {
      const keys = state.map.keys();
      keys.next();
      return { state, keys };
    });
    const uses = [() => state.value.value(), () => state.list.add(1), () => state.map.isEmpty(), () => state.sum.get()];
    for (const use of [...uses, () => job.on('b', () => keys.next())]) {
      expect(use).to.throw().with.property('code', 'OUTSIDE_CALLBACK');
    }
  });
});

import { expect } from 'chai';
import { rocksDbBackend } from 'rxjs-stateful/rocksdb';
import { TIMERS } from '../../../connectors/rocksdb/diskKey.js';
import type { RocksStore } from '../../../connectors/rocksdb/rocksStore.js';
import type { TimerQueue } from '../../../src/state/store.js';
import { useFolder } from '../../node/support.js';

const KEYS = 2_000;

describe('the index of timers on RocksDB', () => {
  // Before the folder's own hook, which removes it.
  afterEach(() => store.close());
  const path = useFolder();
  let store: RocksStore;
  let timers: TimerQueue;

  beforeEach(async () => {
    // Room for about 100 timers.
    store = rocksDbBackend({ directory: path(), cacheSize: 200_000 }).createStore('test') as RocksStore;
    timers = store.timers({ index: 0, name: 'event', kind: 'timers', shape: 'table', ttl: undefined });
    await store.open();
  });

  function forEachKey(work: (key: number) => void) {
    for (let n = 0; n < KEYS; n++) {
      const key = (n * 997) % KEYS;
      store.select(key);
      work(key);
      store.release();
    }
  }

  function onDisk() {
    const pages = store.disk.scan({ start: { space: TIMERS, group: 0 }, end: { space: TIMERS, group: 1 } });
    return [...pages].flatMap(({ value }) => JSON.parse(value) as unknown[]).length;
  }

  function fireAll() {
    const fired = [];
    for (let time; (time = timers.poll(Infinity)) !== undefined; store.release()) fired.push([time, store.key]);
    return fired;
  }

  const allAt = (time: number) => Array.from({ length: KEYS }, (_, key) => [time, key]);

  it('merges the pages of timers that are due together', () => {
    forEachKey(() => timers.add(5));

    expect(onDisk()).to.be.above(0.9 * KEYS);
    expect(fireAll()).to.deep.equal(allAt(5));
    expect(onDisk()).to.equal(0);
  });

  for (const [what, timeIn] of [
    ['put off', (round: number) => round],
    ['brought forward', (round: number) => -round],
    ['set again for the same time', () => 7],
  ] as const) {
    it(`does not grow with age when timers that never fire are ${what}`, () => {
      for (let round = 1; round <= 15; round++) {
        forEachKey(() => (timers.remove(timeIn(round - 1)), timers.add(timeIn(round))));
        expect(onDisk()).to.be.below(4 * KEYS);
      }

      timers.skipDeleted!();
      expect(timers.nextTime()).to.equal(timeIn(15));
      expect(fireAll()).to.deep.equal(allAt(timeIn(15)));
    });
  }

  it('fails the callback whose code swallows a failed write of a page', () => {
    Object.assign(Reflect.get(store.disk, 'database') as object, { putSync: () => expect.fail('no room') });
    store.select(1);

    expect(() => {
      for (let time = 0; time < 200; time++) timers.add(time);
    }).to.throw('no room');
    expect(() => store.release()).to.throw('no room');
  });

  it("fails the callback whose code swallows a failed read of its key's row", () => {
    forEachKey(() => timers.add(1));
    Object.assign(Reflect.get(store.disk, 'database'), { getSync: () => expect.fail('bad sector') });
    store.select(0);
    expect(() => timers.add(2)).to.throw('bad sector');
    expect(() => store.release()).to.throw('bad sector');
  });
});

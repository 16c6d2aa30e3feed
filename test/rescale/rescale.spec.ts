import { expect } from 'chai';
import {
  assignTimestamps,
  keyBy,
  keyedScan,
  keyedWindow,
  memoryStorage,
  tumblingWindows,
} from '../../operators/index.js';
import { encodeManifest, manifestName, newToken } from '../../src/format/manifest.js';
import { kafkaPartitioner, rescale } from '../../tools/node.js';
import { StoredCheckpoint } from '../../tools/stored/storedCheckpoint.js';
import { failure, turn } from '../support/collect.js';
import { instance, modulo, named, range, rescaled, saved, storages } from './support.js';

const counting =
  (options = {}) =>
  (input) =>
    input.pipe(
      keyBy((key: number) => key),
      keyedScan((count: number) => count + 1, 0, { uid: 'counts', ...options }),
    );

/** A storage with one checkpoint of these operators. */
async function holding(...operators) {
  const storage = memoryStorage();
  const manifest = {
    id: 1,
    token: newToken(),
    createdAt: 0,
    finished: false,
    operators: operators.map((saved) => ({ uid: saved.operator, stores: [], ...saved })),
  };
  await (await storage.acquire()).write(manifestName(1), encodeManifest(manifest));
  return storage;
}

describe('rescale', () => {
  async function operatorsAfter(...instances: object[][]) {
    const to = await rescaled(await Promise.all(instances.map((operators) => holding(...operators))), 3);
    const opened = await Promise.all(to.map((storage) => StoredCheckpoint.open({ storage, savepoint: 'rescaled' })));
    return opened.map(({ manifest }) => manifest.operators);
  }

  it('marks an operator as firing in every new instance if it was in any old one', async () => {
    const all = await operatorsAfter(
      [{ operator: 'a', firing: 0 }, { operator: 'b' }, { operator: 'c' }],
      [{ operator: 'a' }, { operator: 'b', firing: 'end' }, { operator: 'c' }],
    );
    for (const operators of all) expect(operators.map(({ firing }) => firing)).to.eql(['end', 'end', undefined]);
  });

  it('takes an unknown value of firing for damage', async () => {
    await failure(operatorsAfter([{ operator: 'a', firing: true }]), 'CHECKPOINT_DAMAGED', 'is not the manifest');
  });

  it('gives every instance the latest processing time that any has fired', async () => {
    const definition = { windows: 'tumbling', size: 10, offset: 0 };
    const windows = (more: object) => [{ operator: 'keyedWindow', data: { definition, open: false, ...more } }];
    const all = await operatorsAfter(windows({ firedThrough: 19 }), windows({}), windows({ firedThrough: 39 }));
    for (const [{ data }] of all) expect(data).to.eql({ definition, open: false, firedThrough: 39 });
  });

  it('carries increments over', async () => {
    const pipeline = counting();
    const job = instance(pipeline);
    job.send(...range(900));
    await job.barriers.checkpoint();
    job.send(1, 2, 2);
    expect((await job.barriers.checkpoint()).incremental).to.equal(true);
    const progress: number[] = [];
    const to = await rescaled([job.storage], 2, { onProgress: (bytes, total) => progress.push(bytes / total) });
    const jobs = to.map((storage) => instance(pipeline, storage));
    jobs.forEach((job) => job.send(0, 1, 2));
    await turn();
    expect(jobs.map((job) => job.values.map(({ value }) => value))).to.eql([
      [2, 1, 4],
      [1, 3, 1],
    ]);
    expect(progress).to.have.length(2).and.to.include(1);
  });

  it('only reads its inputs', async () => {
    const [{ storage, savepoint }] = await saved(counting(), [1]);
    await rescaled([{ storage: { ...storage, acquire: () => expect.fail('acquired') }, savepoint }], 2);
    await failure(rescale({ from: [storage], to: [storage], savepoint: 'x' }), 'BAD_OPTION', 'no other instance has');
  });

  it('leaves nothing behind, whichever write fails, and completes nothing before all state is written', async () => {
    const from = await saved(counting(), range(6));
    for (let failing = 1; failing <= 6; failing++) {
      const written: string[] = [];
      const to = storages(3).map((storage) => ({
        ...storage,
        async acquire() {
          const lease = await storage.acquire();
          const write = async (name: string, bytes: Uint8Array) => {
            await lease.write(name, bytes);
            if (written.push(name) === failing) throw new Error('disk full');
          };
          return { ...lease, write };
        },
      }));
      await failure(rescale({ from, to, savepoint: 'rescaled', partitioner: modulo }), 'STORAGE_FAILED', 'disk full');
      expect(to.flatMap((storage) => storage.list())).to.eql([]);
      expect(written.map((name) => name.includes('/part-'))).to.eql(range(failing).map((index) => index < 3));
    }
  });

  it("refuses a storage that has a job's checkpoints or that savepoint, and does not fence its job", async () => {
    const from = await saved(counting(), [1]);
    const running = instance(counting());
    await running.barriers.checkpoint();
    await failure(rescale({ from, to: [running.storage], savepoint: 'x' }), 'STORAGE_IN_USE');
    await running.barriers.checkpoint();
    await failure(rescale({ from, to: await rescaled(from, 2), savepoint: 'rescaled' }), 'SAVEPOINT_EXISTS');
  });

  it('refuses a key that two instances hold, and instances that are missing, repeated or out of order', async () => {
    await failure(
      rescaled(await saved(counting(), [0], [0, 1]), 3),
      'RESCALE_MISPLACED_KEY',
      'keyedScan "counts"',
      'key 0 is in old instance 1',
    );
    const [a, b, c] = await saved(counting(), [0, 3], [1, 4], [2, 5]);
    await failure(rescaled([a, b], 4), 'RESCALE_MISPLACED_KEY');
    await failure(rescaled([a, c, b], 4), 'RESCALE_MISPLACED_KEY');
    await failure(rescaled([a, b, a], 4), 'BAD_OPTION', 'from[0] and from[2]');
  });

  it('changes the partitioner, given the previous one', async () => {
    const from = await saved(counting(), [0], [1]);
    const to = await rescaled(from, 2, { previousPartitioner: modulo, partitioner: () => 1 });
    const job = instance(counting(), to[1]);
    job.send(0, 1);
    expect(job.values.map(({ value }) => value)).to.eql([2, 2]);
  });

  it('refuses instances that ran different code', async () => {
    const windows = (size: number) => (input) =>
      input.pipe(
        assignTimestamps(() => 1),
        keyBy((key) => key),
        keyedWindow(tumblingWindows(size), { uid: 'w', reduce: (a) => a }),
      );
    const mixing = async (first, second) => rescaled([...(await saved(first, [0])), ...(await saved(second, [1]))], 3);
    await failure(mixing(counting(), counting({ version: 2 })), 'RESCALE_CODE_DIFFERS', 'keyedScan "counts"');
    await failure(mixing(counting(), counting({ uid: 'other' })), 'RESCALE_CODE_DIFFERS', 'no operator "counts"');
    await failure(mixing(windows(10), windows(20)), 'RESCALE_CODE_DIFFERS', 'size 10, and another 20');
  });

  it('refuses what an unknown operator saved, and a file whose last lines may be uncommitted', async () => {
    await failure(rescaled([await holding({ operator: 'novel', data: 1 })], 2), 'RESCALE_REFUSED', 'Upgrade');
    const file = () => holding({ operator: 'fileSink', data: { filed: [{}] } });
    await failure(rescaled([await file(), await file()], 1), 'RESCALE_REFUSED', 'may not have reached its file');
  });

  it('refuses bad options', async () => {
    const from = await saved(counting(), [1]);
    await failure(rescaled([], 1), 'BAD_OPTION', 'the length of from is 0');
    await failure(rescaled(from, 0), 'BAD_OPTION', 'the length of to is 0');
    await failure(rescaled(['state' as never], 1), 'BAD_OPTION', 'from[0]');
    await failure(rescaled(named(storages(1)), 1), 'RESTORE_NOT_FOUND', 'savepoint "before"');
    await failure(rescaled(from, 2, { partitioner: (_key, count) => count }), 'BAD_OPTION', 'the instance for key 1');
    await failure(rescaled(from, 2, { partitioner: () => expect.fail('oops') }), 'CALLBACK_FAILED', 'oops');
  });

  describe("of a Kafka job's partitions", () => {
    const slots = [{ name: 'count', kind: 'value', shape: 'cell', version: 1, codec: false }];
    const partition = (partition: number, watermark: number, caughtUp: boolean | undefined) => {
      const reading = (topic: string) => ({
        topic,
        offsets: [{ partition, offset: 10 + partition }],
        lanes: [{ partition, watermark, idle: true }],
        caughtUp,
      });
      const records = ['abc', 'foobar', 21]
        .filter((key) => kafkaPartitioner()(key, 2) === partition)
        .map((key) => [key, 0, 1]);
      return holding(
        { operator: 'kafka.read', watermark, data: reading('in') },
        {
          operator: 'kafka.repartition',
          watermark,
          data: { ...reading('shuffle'), writers: [{ group: 7, end: 50 }], firstEnd: 3 },
        },
        { operator: 'kafka.readAll', data: { rules: partition } },
        { operator: 'keyedScan', stores: [{ scope: 'keyed', slots, parts: [], records }] },
      );
    };

    it("keeps offsets, reads added partitions from their start, lowers every lane, and routes by Kafka's hash", async () => {
      const to = await rescaled([await partition(0, 500, true), await partition(1, 300, true)], 3, {
        partitioner: undefined,
      });
      const lane = (partition: number) => ({ partition, watermark: 300, idle: false });
      // The positive hashes are 479470107, 1357151166 and 1173551340, which 3 divides.
      const keys = [['foobar', 21, 'abc'], [], []];
      for (const [index, storage] of to.entries()) {
        const checkpoint = await StoredCheckpoint.open({ storage, savepoint: 'rescaled' });
        const [read, shuffle, rules, scan] = checkpoint.manifest.operators;
        const offsets = [{ partition: index, offset: [10, 11, 0][index] }];
        expect(read.data).to.eql({ topic: 'in', offsets, lanes: [lane(index)] });
        expect(shuffle.data).to.deep.include({ offsets, lanes: range(3).map(lane), writers: [{ group: 7, end: 0 }] });
        expect(rules.data).to.eql({ rules: index % 2 });
        const found: unknown[] = [];
        await checkpoint.read(scan.stores[0], (records) => void found.push(...records.map(([key]) => key)));
        expect(found).to.eql(keys[index]);
      }
    });

    it("refuses to remove a partition whose worker crashed with a file's lines pending", async () => {
      const savepoint = async (partition: number, sink: object) => {
        const data = { topic: 'in', offsets: [{ partition, offset: 0 }], lanes: [], caughtUp: true };
        const copied = await holding({ operator: 'kafka.read', data }, { operator: 'fileSink', data: sink });
        const storage = memoryStorage();
        await (await storage.acquire()).write(`savepoints/s/${manifestName(1)}`, (await copied.read(manifestName(1)))!);
        return { storage, savepoint: 's' };
      };
      const stopped = { filed: [{}] };
      await rescaled([await savepoint(0, stopped), await savepoint(1, stopped)], 1);
      const crashed = [await savepoint(0, stopped), await savepoint(1, { ...stopped, open: {} })];
      await failure(rescaled(crashed, 1), 'RESCALE_REFUSED', 'may not have reached its file');
    });

    it('refuses unread records, a plain checkpoint, and partitions out of order', async () => {
      for (const caughtUp of [false, undefined]) {
        await failure(rescaled([await partition(0, 1, caughtUp)], 2), 'RESCALE_REFUSED', 'unread records');
      }
      await failure(rescaled([await partition(1, 1, true)], 2), 'RESCALE_REFUSED', 'is partition 1');
    });
  });
});

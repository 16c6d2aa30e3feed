import { expect } from 'chai';
import { filter, map, tap } from 'rxjs';
import { keyBy, keyedScan } from 'rxjs-stateful';
import { kafkaSavepoint } from 'rxjs-stateful/kafka';
import { rescale } from 'rxjs-stateful/node';
import { expectError, failure } from '../../support/collect.js';
import {
  counting,
  counts,
  gatedStorage,
  keyed,
  newJob,
  numbered,
  range,
  startWorker,
  topics,
  windowed,
} from './fixture.js';
import { until } from './topics.js';

const from =
  ({ storage }, savepoint: string) =>
  (partition: number) => ({
    storage: storage.child(`partition-${partition}`),
    savepoint,
  });

describe('kafkaSavepoint', () => {
  it('saves every partition, and a new group goes on from there, once', async () => {
    const [input, before, after] = await Promise.all(['in', 'out', 'out'].map((name) => topics.create(name, 3)));
    const job = newJob(input);
    await topics.write(input, keyed('abcdef'));
    const first = startWorker(job, counting(input, before));
    await until('all partitions run', () => new Set(first.commits.map(({ partition }) => partition)).size === 3);
    await topics.values(before, 6);
    await failure(kafkaSavepoint(job, 'v1'), 'KAFKA_GROUP_ACTIVE', job.groupId);
    await first.stop();

    const saved = await kafkaSavepoint(job, 'v1');
    const lastOf = (partition) => first.commits.findLast((commit) => commit.partition === partition).id;
    expect(saved).to.eql([0, 1, 2].map((partition) => ({ partition, id: lastOf(partition), caughtUp: true })));
    await failure(kafkaSavepoint(job, 'v1'), 'SAVEPOINT_EXISTS');

    const next = { ...newJob(input), restoreFrom: from(job, 'v1') };
    for (const total of [6, 12]) {
      await topics.write(input, keyed('abcdef'));
      const worker = startWorker(next, counting(input, after));
      await topics.values(after, total);
      await worker.stop();
    }
    expect(await topics.values(after)).to.have.members(counts('abcdef'.repeat(3)).slice(6));
  });

  it('saves the committed checkpoint of a job that crashed', async () => {
    const [input, output] = await Promise.all([topics.create('in', 1), topics.create('out', 1)]);
    const job = newJob(input);
    const gate = gatedStorage(job.storage);
    const first = startWorker({ ...job, storage: gate.storage }, counting(input, output));
    await until('it runs', () => first.commits.length > 0);
    await Promise.all([gate.stallPast(0), topics.write(input, keyed('a'))]);
    first.unsubscribe();
    let saved;
    await until('it has left', async () => (saved = await kafkaSavepoint(job, 'v1').catch(unlessActive)));
    expect(saved).to.eql([{ partition: 0, id: first.commits.at(-1).id, caughtUp: false }]);
    gate.release();
  });

  it('keeps what was between partitions, and nothing that the old job sent later', async () => {
    const [input, shuffle, old, output] = await Promise.all(
      ['in', 'by', 'old', 'out'].map((name) => topics.create(name, 1)),
    );
    const job = newJob(input);
    const pipeline = (to) => (kafka) =>
      kafka.read(input).pipe(keyBy(String), kafka.repartition(shuffle), numbered(), kafka.write(to));
    let read = 0;
    const decode = () => (read++, 'a');
    await topics.write(input, keyed('aa'));
    // Its only commit is that of the stop, so the records are left in the repartition topic.
    const first = startWorker({ ...job, interval: 3_600_000 }, (kafka) =>
      pipeline(old)({ ...kafka, read: (topic) => kafka.read(topic, { decode }) }),
    );
    await until('both are read', () => read === 2);
    await first.stop();
    expect(await kafkaSavepoint(job, 'v1')).to.eql([{ partition: 0, id: 1, caughtUp: false }]);

    await topics.write(input, keyed('a'));
    const second = startWorker(job, pipeline(old));
    await topics.values(old, 3);
    await second.stop();
    expect((await kafkaSavepoint(job, 'v2'))[0].caughtUp).to.equal(true);
    expectError(
      await startWorker({ ...job, restoreFrom: () => 'v1' }, pipeline(old)).ended,
      'BAD_OPTION',
      'new groupId',
    );

    await topics.write(input, keyed('z'));
    startWorker({ ...newJob(input), restoreFrom: from(job, 'v1') }, pipeline(output));
    expect(await topics.values(output, 4)).to.eql(counts('aaaz'));
  });

  it('goes through rescale to a job with more partitions', async () => {
    const [input, shuffle, output] = await Promise.all(['in', 'by', 'out'].map((name) => topics.create(name, 2)));
    const [job, next] = [newJob(input), { ...newJob(input), startFrom: 'latest', restoreFrom: () => 'wider' }];
    const letters = 'abcdefghijkl';
    let arrived = 0;
    // Counted by letter where it comes in, and then windowed by a key of another kind.
    const pipeline = (kafka) =>
      kafka.read(input, { timestamp: ({ at }) => at }).pipe(
        filter(({ letter }) => letter),
        keyBy(({ letter }) => letter),
        keyedScan((count: number) => count + 1, 0, { uid: 'count' }),
        map(({ key, value }) => ({ key: [key], value })),
        kafka.repartition(shuffle),
        tap(() => arrived++),
        windowed(100),
        kafka.write(output),
      );
    const writeLetters = (at) =>
      topics.write(
        input,
        [...letters].map((key) => ({ key, value: { letter: key, at } })),
      );
    const partitionsOf = ({ storage }, count) =>
      range(count).map((partition) => storage.child(`partition-${partition}`));

    await writeLetters(1);
    const first = startWorker(job, pipeline);
    await until('all have arrived', () => arrived === letters.length);
    await first.stop();
    await kafkaSavepoint(job, 'v1');
    await rescale({ from: range(2).map(from(job, 'v1')), to: partitionsOf(next, 5), savepoint: 'wider' });
    await Promise.all([topics.grow(input, 5), topics.grow(shuffle, 5)]);

    await writeLetters(2);
    await topics.write(
      input,
      range(5).map((partition) => ({ partition, value: { at: 100 } })),
    );
    startWorker(next, pipeline);
    expect(await topics.values(output, letters.length)).to.have.members([...letters].map((key) => `${key} 0: 1,2`));
  });

  it('refuses a group that has never run', async () => {
    await failure(kafkaSavepoint(newJob(await topics.create('in', 1)), 'v1'), 'KAFKA_CHECKPOINT_MISSING');
  });
});

function unlessActive(error): void {
  if (error.code !== 'KAFKA_GROUP_ACTIVE') throw error;
}

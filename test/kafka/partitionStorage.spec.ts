import { expect } from 'chai';
import { withCommitPoint } from '../../connectors/kafka/job/partitionStorage.js';
import { memoryStorage, StatefulError } from '../../operators/index.js';
import { failure } from '../support/collect.js';

function setUp(overrides = {}) {
  const inner = memoryStorage();
  const missing = () => Promise.reject(new StatefulError('KAFKA_CHECKPOINT_MISSING', 'gone'));
  const commitPoint = { takeOver: () => Promise.resolve(), committed: missing, ...overrides };
  return { inner, storage: withCommitPoint(inner, commitPoint) };
}

describe("a partition's storage", () => {
  it('leaves the present owner alone until Kafka has been taken over', async () => {
    const { inner, storage } = setUp({
      takeOver: () => Promise.reject(new StatefulError('KAFKA_UNAVAILABLE', 'down')),
    });
    const present = await inner.acquire();
    await failure(storage.acquire(), 'KAFKA_UNAVAILABLE');
    await present.write('blob', Uint8Array.of(1));
    expect(await storage.list()).to.eql(['blob']);
  });

  it('tells a former owner that it is fenced, and not that blobs are missing', async () => {
    const { inner, storage } = setUp();
    const { commitPoint } = await storage.acquire();
    expect(await storage.read('blob')).to.equal(undefined);
    await failure(commitPoint.committed(), 'KAFKA_CHECKPOINT_MISSING');

    await inner.acquire();
    await failure(storage.read('blob'), 'STORAGE_FENCED');
    await failure(commitPoint.committed(), 'STORAGE_FENCED');
  });
});

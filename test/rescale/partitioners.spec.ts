import { expect } from 'chai';
import { kafkaPartitioner, keyGroupPartitioner } from '../../tools/node.js';
import { range } from './support.js';

describe('keyGroupPartitioner', () => {
  const groupOf = (key: unknown) => keyGroupPartitioner({ maxParallelism: 128 })(key, 128);

  it("gives the key groups of Flink's formula", () => {
    expect([0, 1, 42, -1, 'a', 'key1', 'hello'].map(groupOf)).to.eql([94, 86, 29, 80, 81, 41, 35]);
  });

  it('hashes a long as Java does, by the exclusive or of its halves', () => {
    expect([2 ** 32, 42n, -1n, 2 ** 32 + 43].map(groupOf)).to.eql([86, 29, 94, 29]);
  });

  it('gives each instance a run of groups', () => {
    const instanceOf = keyGroupPartitioner();
    for (const key of range(500))
      expect(instanceOf(key, 3)).to.equal(groupOf(key) <= 42 ? 0 : groupOf(key) <= 85 ? 1 : 2);
  });

  it('has 128 groups for up to 85 instances, and 256 for 86', () => {
    const owners = (instances: number, maxParallelism?: number) =>
      range(50).map((key) => keyGroupPartitioner({ maxParallelism })(key, instances));
    expect(owners(85)).to.eql(owners(85, 128));
    expect(owners(86)).to.eql(owners(86, 256));
  });

  it('treats keys that are equal by value alike', () => {
    expect(groupOf({ a: 1, b: [new Date(5)] })).to.equal(groupOf({ b: [new Date(5)], a: 1 }));
    expect(groupOf(-0)).to.equal(94);
  });

  it('refuses what is no key, and more instances than groups', () => {
    for (const key of [null, undefined, NaN]) expect(() => groupOf(key)).to.throw('expected a string');
    expect(() => keyGroupPartitioner({ maxParallelism: 4 })('a', 5)).to.throw('from 1 to 4');
  });
});

describe('kafkaPartitioner', () => {
  // From UtilsTest in Apache Kafka.
  const hashes = {
    '21': -973932308,
    foobar: -790332482,
    'a-little-bit-long-string': -985981536,
    'a-little-bit-longer-string': -1486304829,
    lkjh234lh9fiuh90y23oiuhsafujhadof229phr9h19h89h8: -58897971,
    abc: 479470107,
  };

  it("has the Java client's hash", () => {
    for (const [key, hash] of Object.entries(hashes))
      expect(kafkaPartitioner()(key, 2 ** 31)).to.equal(hash & 0x7fffffff);
  });

  it('writes a number in decimal, unless keyBytes says otherwise', () => {
    expect(kafkaPartitioner()(21, 1_000)).to.equal((hashes[21] & 0x7fffffff) % 1_000);
    expect(kafkaPartitioner({ keyBytes: () => Uint8Array.of(97, 98, 99) })(21, 1_000)).to.equal(107);
    expect(() => kafkaPartitioner({ keyBytes: (key) => key as string })(21, 3)).to.throw(
      'the result of keyBytes is 21',
    );
  });
});

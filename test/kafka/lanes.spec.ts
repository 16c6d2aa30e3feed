import { expect } from 'chai';
import fc from 'fast-check';
import { Lanes } from '../../connectors/kafka/operators/lanes.js';

describe('the watermark of several partitions', () => {
  it('is the lowest of the active ones, or the highest if all are idle', () => {
    const watermark = fc.oneof(fc.integer({ min: 0, max: 20 }), fc.constant(-Infinity));
    const update = fc.tuple(fc.nat(2), watermark, fc.boolean());
    fc.assert(
      fc.property(fc.array(update, { minLength: 20, maxLength: 60 }), (updates) => {
        const lanes = new Lanes();
        const model = [0, 1, 2].map((partition) => (lanes.add(partition), { watermark: -Infinity, idle: false }));
        for (const [partition, watermark, idle] of updates) {
          lanes.update(partition, watermark, idle);
          model[partition] = { watermark: Math.max(model[partition].watermark, watermark), idle };
          const active = model.filter((lane) => !lane.idle).map((lane) => lane.watermark);
          const expected = active.length > 0 ? Math.min(...active) : Math.max(...model.map((lane) => lane.watermark));
          expect([lanes.watermark, lanes.idle]).to.eql([expected, active.length === 0]);
        }
      }),
    );
  });
});

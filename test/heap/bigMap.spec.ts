import { expect } from 'chai';
import fc from 'fast-check';
import { BigMap } from '../../src/core/bigMap.js';

describe('BigMap', () => {
  it('agrees with a Map, also in order, when it is spread over many shards', () => {
    const steps = fc.array(fc.tuple(fc.nat(30), fc.boolean()), { size: 'medium' });
    fc.assert(
      fc.property(fc.integer({ min: 1, max: 5 }), steps, (shardSize, changes) => {
        const [map, model] = [new BigMap<number, number>(shardSize), new Map<number, number>()];
        changes.forEach(([key, deletes], value) => {
          expect(map.get(key)).to.equal(model.get(key));
          if (deletes) expect(map.delete(key)).to.equal(model.delete(key));
          else (map.set(key, value), model.set(key, value));
        });
        expect(map.size).to.equal(model.size);
        expect([...map.keys()].map((key) => [key, map.get(key)])).to.deep.equal([...model]);
      }),
      { numRuns: 300 },
    );
  });

  it('walks on past shards that are emptied meanwhile', () => {
    const map = new BigMap<number, true>(2);
    for (let key = 0; key < 7; key++) map.set(key, true);

    const walked = [];
    for (const key of map.keys()) (walked.push(key), map.delete(key));

    expect(walked).to.deep.equal([0, 1, 2, 3, 4, 5, 6]);
    expect(map.size).to.equal(0);
  });
});

import { expect } from 'chai';
import { printedBy } from './printedBy.js';

// The readings are weir 10, lock 40, weir 20, weir 33, lock 25, weir 20.
describe('examples of keyed state', () => {
  it('averageOfTwo averages 3 and 5, then 7 and 4, and leaves 2 waiting', async () => {
    expect(await printedBy('averageOfTwo')).to.deep.equal(['key 1: 4', 'key 1: 5']);
  });

  it('levelJump ignores a first reading and a step of exactly 10', async () => {
    expect(await printedBy('levelJump')).to.deep.equal([
      'weir jumped from 20 to 33',
      'lock jumped from 40 to 25',
      'weir jumped from 33 to 20',
    ]);
  });

  it('highestLevels drops the lowest of four', async () => {
    expect(await printedBy('highestLevels')).to.deep.equal([
      'weir: 10',
      'lock: 40',
      'weir: 20, 10',
      'weir: 33, 20, 10',
      'lock: 40, 25',
      'weir: 33, 20, 20',
    ]);
  });

  it('levelCounts counts each level of each sensor', async () => {
    expect(await printedBy('levelCounts')).to.deep.equal([
      'weir: 10 x1',
      'lock: 40 x1',
      'weir: 10 x1, 20 x1',
      'weir: 10 x1, 20 x1, 33 x1',
      'lock: 25 x1, 40 x1',
      'weir: 10 x1, 20 x2, 33 x1',
    ]);
  });

  it('levelSumAndMean keeps both for each sensor', async () => {
    expect(await printedBy('levelSumAndMean')).to.deep.equal([
      "{ sensor: 'weir', sum: 10, mean: 10 }",
      "{ sensor: 'lock', sum: 40, mean: 40 }",
      "{ sensor: 'weir', sum: 30, mean: 15 }",
      "{ sensor: 'weir', sum: 63, mean: 21 }",
      "{ sensor: 'lock', sum: 65, mean: 32.5 }",
      "{ sensor: 'weir', sum: 83, mean: 20.75 }",
    ]);
  });

  it('meanClickTime starts again after each five', async () => {
    // Alice clicks at 1, 2, 4, 5, 7 and at 8, 10, 11, 13, 14 seconds; Bob at 3, 6, 9, 12, 15.
    expect(await printedBy('meanClickTime')).to.deep.equal(['Alice: 3800', 'Alice: 11200', 'Bob: 9000']);
  });

  it('fullJoin makes one pair for each key', async () => {
    expect(await printedBy('fullJoin')).to.deep.equal(['a: 1000 with 3000', 'b: 2000 with 4000']);
  });

  it('behaviourPattern finds Alice under the first rule, and Bob under the second', async () => {
    expect(await printedBy('behaviourPattern')).to.deep.equal(['Alice: login, then pay', 'Bob: login, then buy']);
  });
});

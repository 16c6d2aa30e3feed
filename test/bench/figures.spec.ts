import { expect } from 'chai';
import { median } from '../../bench/speed/figures.js';

describe("the benchmarks' median", () => {
  it('sorts by value, and takes the mean of the middle two of an even count', () => {
    expect(median([100, 9, 20])).to.equal(20);
    expect(median([100, 9, 20, 10])).to.equal(15);
  });
});

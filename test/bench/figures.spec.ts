import { expect } from 'chai';
import { median, standardError } from '../../bench/speed/figures.js';

describe("the benchmarks' median", () => {
  it('sorts by value, and takes the mean of the middle two of an even count', () => {
    expect(median([100, 9, 20])).to.equal(20);
    expect(median([100, 9, 20, 10])).to.equal(15);
  });
});

describe("the benchmarks' standard error", () => {
  it('is the sample deviation over the root of the count', () => {
    // The squares about the mean, 4, add up to 12, so the variance is 4.
    expect(standardError([3, 3, 3, 7])).to.equal(1);
  });
});

import { expect } from 'chai';
import { printedBy } from './printedBy.js';

describe('examples of keyed state', () => {
  it('averageOfTwo averages 3 and 5, then 7 and 4, and leaves 2 waiting', async () => {
    expect(await printedBy('averageOfTwo')).to.deep.equal(['key 1: 4', 'key 1: 5']);
  });
});

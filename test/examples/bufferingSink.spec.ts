import { expect } from 'chai';
import { printedBy } from './printedBy.js';

describe('the example bufferingSink', () => {
  it('finishes a part batch after a restore', async () => {
    expect(await printedBy('bufferingSink')).to.deep.equal([
      'wrote 1 2 3 4 5 6 7 8 9 10',
      'restored 11 12 13',
      'wrote 11 12 13 14 15 16 17 18 19 20',
    ]);
  });
});

import { expect } from 'chai';
import { printedBy } from './printedBy.js';

describe('the example of a window by hand', () => {
  it('counts the same views as keyedWindow', async () => {
    const counts = ['/cart until 10000: 1', '/home until 10000: 2', '/cart until 20000: 1', '/home until 20000: 2'];
    expect(await printedBy('windowByHand')).to.deep.equal([
      ...counts.map((line) => `by hand: ${line}`),
      ...counts.map((line) => `built in: ${line}`),
    ]);
  });
});

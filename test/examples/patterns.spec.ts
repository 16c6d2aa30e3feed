import { expect } from 'chai';
import { printedBy } from './printedBy.js';

describe('examples of patterns', () => {
  it('orderTimeoutPattern finds three payments, and times out each create that has none within 15 minutes', async () => {
    expect(await printedBy('orderTimeoutPattern')).to.have.members([
      '34729 paid',
      '34731 paid',
      '34733 paid',
      '34730 timed out at 1558431743000',
      '34732 timed out at 1558431752000',
      '34734 timed out at 1558431759000',
      '34734 timed out at 1558431900000',
    ]);
  });
});

import { expect } from 'chai';
import { of } from 'rxjs';
import { deadLetterOutput, tryMap } from '../operators/index.js';
import { checklist } from '../test/support/checklist.js';
import { failure, watch } from '../test/support/collect.js';
import { checkMarbles } from '../tools/testing/index.js';

describe('tryMap', () => {
  checklist({ pipeline: (source, callback) => source.pipe(tryMap((n) => (callback(), 2 * n))), expected: [2, 4, 6] });

  it('goes on after a throw, and keeps timestamps and time', async () => {
    const deadLetters = deadLetterOutput();
    const letters = watch(deadLetters);
    await checkMarbles(
      tryMap((n) => (n === 2 ? JSON.parse('{') : 10 * n), { deadLetters }),
      `
      in   -1@5--2@6-~7-3@8--|
      out  -10@5-----~7-30@8-|
    `,
    );
    expect(letters.values[0]).to.include({ operator: 'tryMap', code: 'CALLBACK_FAILED', record: 2, timestamp: 6 });
    expect(letters.values[0].cause).to.be.instanceOf(SyntaxError);
  });

  it('makes no letter of an async function, which is a fault of the program', async () => {
    const deadLetters = deadLetterOutput();
    const letters = watch(deadLetters);
    await failure(of(1).pipe(tryMap(async (n) => n, { deadLetters })), 'ASYNC_CALLBACK');
    expect(letters.values).to.deep.equal([]);
  });
});

import { expect } from 'chai';
import { checkpointable, memoryStorage, replayableFrom } from '../operators/index.js';
import { collect, failure } from '../test/support/collect.js';
import { marbles } from '../test/support/marbles.js';

describe('replayableFrom', () => {
  it(
    'emits its items',
    marbles(({ expectObservable }) => {
      expectObservable(replayableFrom(['a', 'b'])).toBe('(ab|)');
      expectObservable(replayableFrom([])).toBe('|');
    }),
  );

  it('goes on with new items after a restore, and refuses fewer', async () => {
    const storage = memoryStorage();
    const job = (...items: unknown[]) => replayableFrom(items, { uid: 'items' }).pipe(checkpointable({ storage }));
    expect(await collect(job(1, undefined))).to.deep.equal([1, undefined]);
    expect(await collect(job(1, undefined, 3))).to.deep.equal([3]);
    await failure(job(1), 'SOURCE_CHANGED', 'had read 3 items');
  });

  it('refuses what is no array', () => failure(replayableFrom(new Set() as never), 'BAD_OPTION', 'an array'));
});

import { expect } from 'chai';
import { take } from 'rxjs';
import { BarrierSubject, checkpointable, memoryStorage, replayable } from '../operators/index.js';
import { collect, failure, turn, watch } from '../test/support/collect.js';
import { marbles } from '../test/support/marbles.js';

describe('replayable', () => {
  function* counting(after = 0, end = Infinity) {
    for (let n = after + 1; n <= end; n++) yield { value: n, position: n };
  }

  it(
    'emits what open yields',
    marbles(({ expectObservable }) => {
      expectObservable(replayable({ open: () => counting(0, 2) })).toBe('(ab|)', { a: 1, b: 2 });
    }),
  );

  it('resumes after the saved position, also within an array from an asynchronous source', async () => {
    const options = { storage: memoryStorage(), barriers: new BarrierSubject() };
    const positions: unknown[] = [];
    const job = replayable({
      uid: 'source',
      async *open(position?: number) {
        positions.push(position);
        yield [...counting(position, 4)];
        yield { value: 5, position: 5 };
      },
    }).pipe(checkpointable(options));
    await new Promise((stopped) => job.subscribe((n) => n === 2 && stopped(options.barriers.stop())));
    expect(await collect(job)).to.deep.equal([3, 4, 5]);
    expect(positions).to.deep.equal([undefined, 2]);
  });

  it('gives the event loop turns', async () => {
    const seen = watch(replayable({ open: () => counting() }));
    const before = seen.values.length;
    await turn();
    seen.unsubscribe();
    expect(seen.values.length).to.be.above(before);
  });

  it('closes its generator and aborts its signal at an unsubscribe', async () => {
    const calls: string[] = [];
    const source = replayable({
      *open(_position: number | undefined, { signal }) {
        signal.addEventListener('abort', () => calls.push('aborted'));
        try {
          yield* counting();
        } finally {
          calls.push('closed');
        }
      },
    });
    expect(await collect(source.pipe(take(2)))).to.deep.equal([1, 2]);
    expect(calls).to.deep.equal(['aborted', 'closed']);
  });

  it('fails for what open throws, rejects with or wrongly yields', async () => {
    const rejecting = { [Symbol.asyncIterator]: () => ({ next: () => Promise.reject(new Error('gone')) }) };
    await failure(replayable({ uid: 'orders', open: () => JSON.parse('{') }), 'CALLBACK_FAILED', 'replayable "orders"');
    await failure(replayable({ open: () => rejecting }), 'CALLBACK_FAILED', 'gone');
    await failure(replayable({ open: () => [1] as never }), 'BAD_VALUE', '{ value, position }');
    await failure(replayable({ open: () => 1 as never }), 'BAD_VALUE', 'iterable');
    await failure(replayable({} as never), 'BAD_OPTION', 'open');
  });
});

import { expect } from 'chai';
import { concat, of, range, retry, tap, throwError } from 'rxjs';
import { BarrierSubject, checkpointable, eachValue, memoryStorage, replayableFrom } from '../operators/index.js';
import { failure, turn } from '../test/support/collect.js';

describe('eachValue', () => {
  const numbers = (length: number) =>
    replayableFrom(
      Array.from({ length }, (_, n) => n),
      { uid: 'numbers' },
    );
  const drain = async <T>(values: AsyncIterable<T>, seen: T[] = []) => {
    for await (const value of values) seen.push(value);
    return seen;
  };

  it('gives every value, and then the error', async () => {
    const seen: number[] = [];
    const error = await drain(
      eachValue(
        concat(
          of(1, 2),
          throwError(() => 'no'),
        ),
      ),
      seen,
    ).catch((error) => error);
    expect([seen, error]).to.deep.equal([[1, 2], 'no']);
  });

  it('reads no further ahead of the loop than its capacity', async () => {
    let read = 0;
    let consumed = 0;
    const job = numbers(200).pipe(
      tap(() => read++),
      checkpointable({ storage: memoryStorage() }),
    );
    for await (const value of eachValue(job, { capacity: 5 })) {
      await turn();
      expect(read - consumed).to.be.at.most(5);
      expect(value).to.equal(consumed++);
    }
    expect(consumed).to.equal(200);
  });

  it('lets no checkpoint pass a value that the loop has not consumed', async () => {
    const options = { storage: memoryStorage(), barriers: new BarrierSubject() };
    const askAt = (...values: number[]) => tap((n: number) => values.includes(n) && options.barriers.next());
    const job = numbers(8).pipe(askAt(1, 5), checkpointable(options));
    for await (const value of eachValue(job, { capacity: 2 })) {
      await turn();
      if (value === 5) break;
    }
    expect(await drain(eachValue(job))).to.deep.equal([2, 3, 4, 5, 6, 7]);
  });

  it('does not set retry off when the loop breaks while a checkpoint waits for it', async () => {
    let runs = 0;
    const job = numbers(3).pipe(
      tap({ subscribe: () => runs++ }),
      checkpointable({ storage: memoryStorage() }),
      retry(3),
    );
    for await (const value of eachValue(job)) if (value === 0) break;
    expect(runs).to.equal(1);
    expect(await drain(eachValue(job))).to.deep.equal([0, 1, 2]);
  });

  it('fails when a source that cannot be paused overruns maxBuffered', () =>
    failure(drain(eachValue(range(0, 10), { capacity: 2, maxBuffered: 2 })), 'BUFFER_OVERFLOW', 'the loop'));
});

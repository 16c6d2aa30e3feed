import { expect } from 'chai';
import { concat, NEVER, of, throwError } from 'rxjs';
import sinon from 'sinon';
import { BarrierSubject, checkpointable, deadLetterOutput, keyBy, mapAsync, memoryStorage } from 'rxjs-stateful';
import { collect, expectError, failure, watch } from '../support/collect.js';

describe('a call of mapAsync that fails', () => {
  let clock: sinon.SinonFakeTimers;
  beforeEach(() => (clock = sinon.useFakeTimers()));
  afterEach(() => sinon.restore());

  it('is made again in its place, and only its last results count', async () => {
    const calls = [];
    const call = (n) => {
      calls.push(`${n}@${Date.now()}`);
      return concat(of(n), n === 1 && calls.length < 4 ? throwError(() => new Error('busy')) : of(-n));
    };
    const delay = (error, retry) => (error.message === 'busy' ? 10 * retry : 0);
    const seen = watch(of(1, 2).pipe(mapAsync(call, { retry: { count: 2, delay } })));
    await clock.tickAsync(30);
    expect(calls).to.deep.equal(['1@0', '2@0', '1@10', '1@30']);
    expect(seen).to.deep.include({ values: [1, -1, 2, -2], completed: true });
  });

  it('has its whole timeout each time, is aborted each time, and fails after the last', async () => {
    const aborts = [];
    const call = (_n, signal) => (signal.addEventListener('abort', () => aborts.push(Date.now())), NEVER);
    const seen = watch(of(1).pipe(mapAsync(call, { timeout: 10, retry: { count: 2, delay: 5 } })));
    await clock.tickAsync(100);
    expect(aborts).to.deep.equal([10, 25, 40]);
    expectError(seen.error, 'ASYNC_TIMEOUT');
  });

  it('is not made again after an unsubscribe', async () => {
    const call = sinon.stub().rejects(new Error('no'));
    const seen = watch(of(1).pipe(mapAsync(call, { retry: { count: 5, delay: 10 } })));
    await clock.tickAsync(5);
    seen.unsubscribe();
    expect([call.callCount, clock.countTimers()]).to.deep.equal([1, 0]);
  });

  it("becomes a letter after a timeout or with a bad key, and its key's next call goes on", async () => {
    const deadLetters = deadLetterOutput();
    const letters = watch(deadLetters);
    const seen = watch(
      of(1, 2, 3).pipe(
        keyBy((n) => (n === 3 ? [undefined] : 'k')),
        mapAsync(({ value }) => (value === 1 ? NEVER : of(value)), { order: 'key', timeout: 10, deadLetters }),
      ),
    );
    await clock.tickAsync(10);
    expect(seen).to.deep.include({ values: [2], completed: true });
    expect(letters.values.map(({ code, record }) => [code, record.value])).to.deep.equal([
      ['BAD_KEY', 3],
      ['ASYNC_TIMEOUT', 1],
    ]);
  });

  it('becomes a letter if a checkpoint already holds its value', async () => {
    const [storage, barriers] = [memoryStorage(), new BarrierSubject()];
    const job = (source, call, options) =>
      source.pipe(mapAsync(call, { uid: 'calls' }), checkpointable({ storage, ...options }));
    const parse = async (text) => JSON.parse(text);
    watch(job(concat(of('{', '2'), NEVER), () => NEVER, { barriers }));
    await barriers.stop();
    await failure(job(of(), parse), 'CALLBACK_FAILED');

    const deadLetters = deadLetterOutput();
    const letters = watch(deadLetters);
    expect(await collect(job(of(), parse, { deadLetters }))).to.deep.equal([2]);
    expect(await collect(job(of(), parse, { deadLetters }))).to.deep.equal([]);
    expect(letters.values.map(({ record }) => record)).to.deep.equal(['{']);
  });

  it('refuses a retry that makes no sense', async () => {
    for (const retry of [3, {}, { count: -1 }, { count: 1, delay: '1s' }, { count: 1, wait: 1 }])
      await failure(of(1).pipe(mapAsync((n) => [n], { retry })), 'BAD_OPTION');
  });
});

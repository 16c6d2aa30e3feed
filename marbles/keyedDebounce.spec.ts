import { expect } from 'chai';
import { of } from 'rxjs';
import { keyBy, keyedDebounce } from '../operators/index.js';
import { checklist } from '../test/support/checklist.js';
import { collect, failure } from '../test/support/collect.js';
import { checkMarbles, testHarness } from '../tools/testing/index.js';

const debounce = (duration = 10, options = {}) => keyedDebounce(duration, { uid: 'debounce', ...options });

describe('keyedDebounce', () => {
  checklist({
    pipeline: (source) =>
      source.pipe(
        keyBy(() => 'a'),
        debounce(3_600_000),
      ),
    expected: [{ key: 'a', value: 3 }],
    hasCallback: false,
    emitsAtOnce: false,
  });

  it('waits for the silence of each key, and flushes at completion', () =>
    checkMarbles(
      debounce(),
      `
      in   -a:1-b:1-a:2-------------b:2-|
      out  ---------------b:1-a:2-------(b:2 |)
    `,
    ));

  it('flushes in the order of the last values', () =>
    checkMarbles(
      debounce(100),
      `
      in   -a:1-b:1-a:2-|
      out  -------------(b:1 a:2 |)
    `,
    ));

  it('drops what is waiting at an error', () =>
    checkMarbles(
      debounce(),
      `
      in   -a:1-#
      out  -----#
    `,
    ));

  it('keeps values and deadlines over a crash', () =>
    checkMarbles(
      debounce(),
      `
      in   -a:1-a:2------------|
      job  ---------B--X--------
      out  ---------------a:2--|
    `,
    ));

  it('has one timer for a busy key, and nothing once it has emitted', () => {
    const harness = testHarness(debounce());
    for (let value = 0; value < 50; value++) {
      harness.send({ key: 'a', value });
      harness.advanceClock(3);
      expect(harness.timers('debounce')).to.have.length(1);
    }
    harness.advanceClock(7);
    expect(harness.take()).to.deep.equal([{ key: 'a', value: 49 }]);
    expect(harness.keys('debounce')).to.deep.equal([]);
  });

  it('keeps what is waiting when a job is suspended, and emits it when it has come due', () => {
    const harness = testHarness(debounce(), { onComplete: 'suspend' });
    harness.send({ key: 'a', value: 1 });
    harness.complete();
    harness.advanceClock(1_000);
    expect(harness.take()).to.deep.equal([]);
    harness.restore();
    expect(harness.take()).to.deep.equal([{ key: 'a', value: 1 }]);
  });

  it('takes a shorter duration after a restore', () => {
    const harness = testHarness(debounce(1_000));
    harness.send({ key: 'a', value: 1 });
    harness.checkpoint();
    harness.restore(debounce(10));
    harness.send({ key: 'a', value: 2 });
    harness.advanceClock(10);
    expect(harness.take()).to.deep.equal([{ key: 'a', value: 2 }]);
    expect(harness.keys('debounce')).to.deep.equal([]);
  });

  it("applies codec and migrate to the user's value", () => {
    const codec = { encode: String, decode: (text) => new URL(text) };
    const harness = testHarness(debounce(10, { codec }));
    harness.send({ key: 'a', value: new URL('file:///page') });
    harness.checkpoint();
    harness.restore(debounce(10, { codec, version: 2, migrate: (url) => url.pathname }));
    harness.advanceClock(10);
    expect(harness.take()).to.deep.equal([{ key: 'a', value: '/page' }]);
  });

  it('takes undefined as a value, and a duration past the end of time', async () => {
    const record = { key: 'a', value: undefined };
    expect(await collect(of(record).pipe(debounce(Number.MAX_VALUE)))).to.deep.equal([record]);
  });

  it('names itself and the fault', async () => {
    for (const duration of [-1, NaN, Infinity, '5']) {
      await failure(of().pipe(keyedDebounce(duration)), 'BAD_OPTION', 'keyedDebounce: its duration');
    }
    await failure(of(1).pipe(keyedDebounce(1)), 'NOT_KEYED', 'keyedDebounce');
  });
});

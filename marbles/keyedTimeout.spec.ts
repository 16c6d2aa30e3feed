import { expect } from 'chai';
import { of } from 'rxjs';
import { keyBy, keyedTimeout } from '../operators/index.js';
import { checklist } from '../test/support/checklist.js';
import { failure } from '../test/support/collect.js';
import { checkMarbles, testHarness } from '../tools/testing/index.js';

const timeout = (duration = 10, options = {}) => keyedTimeout(duration, { uid: 'timeout', ...options });

describe('keyedTimeout', () => {
  checklist({
    pipeline: (source) =>
      source.pipe(
        keyBy(() => 'a'),
        timeout(3_600_000, { pendingTimers: 'fire' }),
      ),
    expected: [{ key: 'a', value: 3 }],
    hasCallback: false,
    emitsAtOnce: false,
  });

  it('reports each client whose heartbeats stop, once', () =>
    checkMarbles(
      timeout(5_000),
      `
      in   (A:0 B:0)-------A:4---------------------------------------------
      out  --------------------B:0-------------A:4-------------------------
    `,
      { frame: 250 },
    ));

  it('watches a key again when it returns, and does not take the end of input for silence', () =>
    checkMarbles(
      timeout(),
      `
      in   -a:1-----------a:2-----------a:3-|
      out  -----------a:1-----------a:2-----|
    `,
    ));

  it('can wait for the deadlines at the end of input', () =>
    checkMarbles(
      timeout(10, { pendingTimers: 'wait' }),
      `
      in   -a:1-a:2-|
      out  ---------------(a:2 |)
    `,
    ));

  it('keeps deadlines over a crash', () =>
    checkMarbles(
      timeout(),
      `
      in   -a:1-a:2------------|
      job  ---------B--X--------
      out  ---------------a:2--|
    `,
    ));

  it('leaves nothing of the keys that it drops, so that a later run watches them afresh', () => {
    const harness = testHarness(timeout());
    harness.send({ key: 'a', value: 1 });
    harness.complete();
    harness.restore();
    expect(harness.keys('timeout')).to.deep.equal([]);
    harness.send({ key: 'a', value: 2 });
    harness.advanceClock(10);
    expect(harness.take()).to.deep.equal([{ key: 'a', value: 2 }]);
    expect(harness.keys('timeout')).to.deep.equal([]);
  });

  it('names itself and the fault', async () => {
    await failure(of().pipe(keyedTimeout(undefined)), 'BAD_OPTION', 'keyedTimeout: its duration is undefined');
    await failure(of().pipe(keyedTimeout(1, { pendingTimers: 'flush' })), 'BAD_OPTION', 'keyedTimeout: pendingTimers');
    await failure(of(1).pipe(keyedTimeout(1)), 'NOT_KEYED', 'keyedTimeout');
  });
});

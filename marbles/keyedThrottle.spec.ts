import { expect } from 'chai';
import { of } from 'rxjs';
import { keyBy, keyedThrottle } from '../operators/index.js';
import { checklist } from '../test/support/checklist.js';
import { failure } from '../test/support/collect.js';
import { checkMarbles, testHarness } from '../tools/testing/index.js';

const throttle = (options = {}, duration = 10) => keyedThrottle(duration, { uid: 'throttle', ...options });
const latest = { leading: false, trailing: true };

describe('keyedThrottle', () => {
  checklist({
    pipeline: (source) =>
      source.pipe(
        keyBy(() => 'a'),
        throttle({ trailing: true }, 3_600_000),
      ),
    expected: [
      { key: 'a', value: 1 },
      { key: 'a', value: 3 },
    ],
    hasCallback: false,
  });

  it('passes the first value of each period of each key', () =>
    checkMarbles(
      throttle(),
      `
      in   -a:1-b:1-a:2-a:3-a:4-b:2-|
      out  -a:1-b:1-----a:3-----b:2-|
    `,
    ));

  it('notifies 3 s after the first message of a sender, with the latest', () =>
    checkMarbles(
      throttle(latest, 3_000),
      `
      in   A:1-A:2-B:1---A:3-------------------
      out  ------------A:2-----B:1---A:3-------
    `,
      { frame: 250 },
    ));

  it('keeps results a period apart with both edges', () =>
    checkMarbles(
      throttle({ trailing: true }),
      `
      in   -a:1-a:2-------a:3---------------a:4-|
      out  -a:1-------a:2-------a:3---------a:4-|
    `,
    ));

  it('emits trailing values at completion', () =>
    checkMarbles(
      throttle({ trailing: true }, 100),
      `
      in   -a:1-a:2-b:1-|
      out  -a:1-----b:1-(a:2 |)
    `,
    ));

  it('gives a timestamp to leading results only', () =>
    checkMarbles(
      throttle({ trailing: true }),
      `
      in   -a:1@5-a:2@6---|
      out  -a:1@5-----a:2-|
    `,
    ));

  it('keeps periods and values over a crash', () =>
    checkMarbles(
      throttle({ trailing: true }),
      `
      in   -a:1-a:2-------|
      job  ------B-X-------
      out  -a:1-------a:2-|
    `,
    ));

  for (const options of [{}, latest, { trailing: true }]) {
    it(`holds no key after its periods, or after the end of input, with ${JSON.stringify(options)}`, () => {
      for (const end of [(harness) => harness.advanceClock(20), (harness) => harness.complete()]) {
        const harness = testHarness(throttle(options));
        for (const value of [1, 2]) harness.send({ key: 'a', value });
        expect(harness.keys('throttle')).to.deep.equal(['a']);
        end(harness);
        expect(harness.keys('throttle')).to.deep.equal([]);
      }
    });
  }

  it("applies codec and migrate to the user's value", () => {
    const codec = { encode: String, decode: (text) => new URL(text) };
    const harness = testHarness(throttle({ ...latest, codec }));
    harness.send({ key: 'a', value: new URL('file:///page') });
    harness.checkpoint();
    harness.restore(throttle({ ...latest, codec, version: 2, migrate: (url) => url.pathname }));
    harness.advanceClock(10);
    expect(harness.take()).to.deep.equal([{ key: 'a', value: '/page' }]);
  });

  it('names itself and the fault', async () => {
    await failure(of().pipe(keyedThrottle(-1)), 'BAD_OPTION', 'keyedThrottle: its duration');
    await failure(of().pipe(keyedThrottle(1, { leading: false })), 'BAD_OPTION', 'since leading is false');
    await failure(of().pipe(keyedThrottle(1, { trailing: 1 })), 'BAD_OPTION', 'trailing is 1');
    await failure(of(1).pipe(keyedThrottle(1)), 'NOT_KEYED', 'keyedThrottle');
  });
});

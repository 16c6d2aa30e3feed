import { expect } from 'chai';
import { from, map, of } from 'rxjs';
import { keyBy, keyedDistinct } from '../operators/index.js';
import { checklist } from '../test/support/checklist.js';
import { collect, failure } from '../test/support/collect.js';
import { checkMarbles, testHarness } from '../tools/testing/index.js';

const underOneKey = (values) => from(values).pipe(keyBy(() => 'a'));

describe('keyedDistinct', () => {
  checklist({
    pipeline: (source, callback) =>
      source.pipe(
        keyBy(() => 'a'),
        keyedDistinct({ uid: 'distinct', by: (n) => (callback(), n % 2) }),
      ),
    expected: [
      { key: 'a', value: 1 },
      { key: 'a', value: 2 },
    ],
  });

  it('drops what the same key has had', () =>
    checkMarbles(
      keyedDistinct(),
      `
      in   --a:1---b:1---a:1---a:2---a:1-|
      out  --a:1---b:1---------a:2-------|
    `,
    ));

  it('keeps timestamps, late or not', () =>
    checkMarbles(
      keyedDistinct(),
      `
      in   -a:1@20-~30-a:2@10-|
      out  -a:1@20-~30-a:2@10-|
    `,
    ));

  it('forgets each value at its own time, also over a crash', () =>
    checkMarbles(
      keyedDistinct({ uid: 'distinct', ttl: 12 }),
      `
      in   -a:1-a:2-a:1-a:1-a:1-a:2-|
      job  ------B-X-----------------
      out  -a:1-a:2-----a:1-----a:2-|
    `,
    ));

  it('can let repeats keep a value remembered', () =>
    checkMarbles(
      keyedDistinct({ ttl: { duration: 5, refreshOn: 'read-and-write' } }),
      `
      in   -a:1-a:1-a:1--a:1-|
      out  -a:1----------a:1-|
    `,
    ));

  for (const refreshOn of ['write', 'read-and-write'] as const) {
    it(`passes a repeat that is a whole TTL later in event time, wherever the watermark is, under ${refreshOn}`, () =>
      checkMarbles(
        keyedDistinct({ uid: 'distinct', ttl: { duration: 10, time: 'event', refreshOn } }),
        `
        in   -a:1@20-a:2@20-a:1@29-a:2@30-a:2@39-a:2@21-|
        job  --------------B------X----------------------
        out  -a:1@20-a:2@20--------a:2@30---------------|
      `,
      ));
  }

  it('frees keys that never return', () => {
    const harness = testHarness(keyedDistinct({ uid: 'distinct', ttl: 10 }));
    harness.send({ key: 'a', value: 1 });
    harness.advanceClock(15);
    expect(harness.keys('distinct')).to.deep.equal([]);
  });

  it('compares by value', async () => {
    const unique = [1, '1', null, { x: 1, y: [2] }, new Date(1)];
    const repeats = [{ y: [2], x: 1 }, new Date(1), null];
    const results = underOneKey([...unique, ...repeats]).pipe(
      keyedDistinct(),
      map(({ value }) => value),
    );
    expect(await collect(results)).to.deep.equal(unique);
  });

  it('names itself and the fault', async () => {
    await failure(underOneKey([new Map()]).pipe(keyedDistinct()), 'BAD_KEY', 'keyedDistinct: cannot compare', 'Set by');
    await failure(
      underOneKey([{}]).pipe(keyedDistinct({ by: ({ id }) => id })),
      'BAD_KEY',
      'compare undefined for key "a"',
    );
    await failure(underOneKey([1]).pipe(keyedDistinct({ by: async () => 1 })), 'ASYNC_CALLBACK', 'keyedDistinct: by');
    await failure(underOneKey([1]).pipe(keyedDistinct({ by: 'id' })), 'BAD_OPTION', 'by is "id"');
    await failure(underOneKey([1]).pipe(keyedDistinct((n) => n)), 'BAD_OPTION', 'keyedDistinct: options');
    await failure(of(1).pipe(keyedDistinct()), 'NOT_KEYED', 'keyedDistinct');
  });
});

import { deepStrictEqual } from 'node:assert';
import { isDeepStrictEqual } from 'node:util';
import { runInNewContext } from 'node:vm';
import { expect } from 'chai';
import fc from 'fast-check';
import { compareKeyIds, fromKeyId, toKeyId, toStreamKeyId } from '../../src/core/keys.js';
import { keyOf, RUNS, text } from './arbitraries.js';

const number = fc.double({ noNaN: true }).map((number) => number + 0);
const anyKey = keyOf(
  fc.oneof(text, number, fc.bigInt(), fc.boolean(), fc.constant(null), fc.date({ noInvalidDate: true })),
  text,
);

describe('the codec of keys', () => {
  it('gives back the key, from an id that has been through JSON and UTF-8', () => {
    fc.assert(
      fc.property(anyKey, (key) => {
        const id = JSON.parse(Buffer.from(JSON.stringify(toKeyId(key))).toString());
        expect(id).to.equal(toKeyId(key));
        deepStrictEqual(fromKeyId(id), key);
      }),
      RUNS,
    );
  });

  it('gives two keys one id only if they are equal', () => {
    const lookalikes = [1, '1', 1n, new Date(1), true, 'true', '\0true', null, 'null', Infinity, 'a', 'b', 'd', 'n'];
    const key = keyOf(fc.constantFrom(...lookalikes), fc.constantFrom('a', 'b'));
    fc.assert(
      fc.property(fc.array(key, { minLength: 8 }), (keys) =>
        keys.every((a) => keys.every((b) => (toKeyId(a) === toKeyId(b)) === isDeepStrictEqual(a, b))),
      ),
      RUNS,
    );
  });

  it('ignores the order of properties, the sign of zero and the realm', () => {
    expect(toKeyId({ b: [-0], a: 1 })).to.equal(toKeyId({ a: 1, b: [0] }));
    expect(Object.is(toKeyId(-0), 0)).to.equal(true);
    expect(toKeyId(runInNewContext('({ at: [new Date(5)] })'))).to.equal(toKeyId({ at: [new Date(5)] }));
  });

  it('writes ids as docs/format.md says', () => {
    const keys = ['a', 1.5, '\0a', true, null, 2n, -Infinity, new Date(5), [1, ['b']], { b: 1, a: 'x' }];
    const tagged = ['"\\u0000a"', 'true', 'null', '["b","2"]', '["n","-Infinity"]', '["d",5]', '["a",1,["a","b"]]'];
    expect(keys.map(toKeyId)).to.eql(['a', 1.5, ...[...tagged, '{"a":"x","b":1}'].map((json) => `\0${json}`)]);
  });

  it('orders numbers by value, and then strings by code unit', () => {
    const ordered = [-1, 2, 10, '', '\0true', '10', '2', 'B', 'a', '\ud83d\ude00', '\uff01'];
    expect([...ordered].reverse().sort(compareKeyIds)).to.eql(ordered);
  });

  it('refuses a property that would not be compared, and names it', () => {
    expect(() => toKeyId({ [Symbol('shop')]: 1 })).to.throw('key[Symbol(shop)] cannot be compared');
    expect(() => toKeyId({ ids: Object.assign([1], { shop: 2 }) })).to.throw('[1].shop cannot be compared');
  });

  it('compares a match by its text, a getter by its value, and nothing that is not enumerable', () => {
    expect(toKeyId(/(b)/.exec('ab'))).to.equal(toKeyId(['b', 'b']));
    const key = Object.defineProperties({}, { id: { get: () => 1, enumerable: true }, cache: { value: 2 } });
    expect(toKeyId(key)).to.equal(toKeyId({ id: 1 }));
  });

  it('refuses what it cannot compare by value', () => {
    const cycle: unknown[] = [];
    cycle.push(cycle, cycle);
    const bad = [undefined, NaN, new Date(NaN), Symbol(), () => 1, new Map(), new Uint8Array(1), new Array(1), cycle];
    for (const key of bad.flatMap((part) => [part, [part], { part }]).concat(null)) {
      expect(() => toStreamKeyId(key))
        .to.throw()
        .with.property('code', 'BAD_KEY');
    }
  });
});

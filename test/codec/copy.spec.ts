import { deepStrictEqual } from 'node:assert';
import { expect } from 'chai';
import fc from 'fast-check';
import sinon from 'sinon';
import { copyValue } from '../../src/core/copy.js';
import { toJson } from '../../src/core/json.js';
import { RUNS, value } from './arbitraries.js';

const ALL = { copiesInstance: () => true, copiesMembers: true };

function objectsIn(part: unknown): object[] {
  if (typeof part !== 'object' || part === null) return [];
  const inner = part instanceof Map || part instanceof Set ? [...part.entries()].flat() : Object.values(part);
  return [part, ...inner.flatMap(objectsIn)];
}

describe('the copy of a value', () => {
  it('is equal to it, and shares no object with it', () => {
    fc.assert(
      fc.property(value, (input) => {
        const copy = copyValue(input, ALL);
        deepStrictEqual(copy, input);
        const originals = new Set(objectsIn(input));
        return !objectsIn(copy).some((object) => originals.has(object));
      }),
      RUNS,
    );
  });

  it('keeps subclasses, and what was added to built-in objects', () => {
    class Index extends Map<number, number> {}
    class Rows extends Array<number> {}
    for (const builtIn of [new Index([[1, 2]]), Rows.of(1), new Set([1]), new Date(5), Buffer.from('a')]) {
      const original = Object.assign(builtIn, { note: { n: 1 }, [Symbol.for('id')]: 2 });
      const copy = copyValue(original, ALL);
      deepStrictEqual(copy, original);
      expect(copy.note).not.to.equal(original.note);
    }
  });

  it('can still be saved if it is a Date that was made under fake timers', () => {
    const clock = sinon.useFakeTimers({ now: 5, toFake: ['Date'] });
    const date = new Date();
    clock.restore();
    const copy = copyValue(date, { copiesInstance: () => false });
    expect([copy === date, toJson(copy)]).to.deep.equal([false, { $: 'Date', v: 5 }]);
  });

  it('keeps a cycle, and an object that appears twice', () => {
    const leaf = { n: 1 };
    const original = { first: leaf, second: leaf, self: {} };
    original.self = original;
    const copy = copyValue(original, ALL);
    expect([copy.self === copy, copy.first === copy.second, copy.first === leaf]).to.deep.equal([true, true, false]);
  });
});

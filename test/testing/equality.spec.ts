import { runInNewContext } from 'node:vm';
import { expect } from 'chai';
import { areEqual } from '../../tools/testing/equality.js';

/** All differ from each other. */
const VALUES = [
  ...['1', '"1"', 'NaN', 'null', 'undefined', '{}', '{ a: undefined }', '{ b: undefined }', '{ a: { b: 1 } }'],
  ...['[]', '[1]', '[1, 2]', '[2, 1]', '[, 1]', '{ 0: 1 }', '/a/', '/a/g', 'new Date(1)', 'new Date(NaN)'],
  ...['new Set()', 'new Set([1])', 'new Set([{}, {}, []])', 'new Set([{}, [], []])', 'new (class Box {})()'],
  ...['new Map([[1, 1]])', 'new Map([[1, 2]])', 'new Map([[{}, 1]])', 'new TypeError()', 'new RangeError()'],
  ...['Uint8Array.of(1)', 'Uint8Array.of(2)', 'Int8Array.of(1)', 'Uint8Array.of(1).buffer', 'Uint8Array.of(2).buffer'],
];

describe('the equality of the testing kit', () => {
  it('tells all values apart, whichever realm made them', () => {
    const list = `[${VALUES.join(', ')}]`;
    const realms: (() => unknown[])[] = [() => eval(list), () => runInNewContext(list)];
    for (const [these, those] of realms.flatMap((one) => realms.map((other) => [one(), other()]))) {
      const matches = VALUES.map((_, at) => VALUES.filter((_, other) => areEqual(these[at], those[other])));
      expect(matches).to.deep.equal(VALUES.map((text) => [text]));
    }
  });

  it('ignores the order of properties, members and entries', () => {
    const one = { a: new Set([[1], [2]]), b: new Map(Object.entries({ x: 1, y: 2 })) };
    expect(areEqual(one, { b: new Map(Object.entries({ y: 2, x: 1 })), a: new Set([[2], [1]]) })).to.be.true;
  });
});

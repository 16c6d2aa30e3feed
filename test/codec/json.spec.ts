import { deepStrictEqual } from 'node:assert';
import { runInNewContext } from 'node:vm';
import { expect } from 'chai';
import fc from 'fast-check';
import sinon from 'sinon';
import { fromJson, toJson } from '../../src/core/json.js';
import { expectError } from '../support/collect.js';
import { RUNS, value } from './arbitraries.js';

/** As in a checkpoint: through JSON and UTF-8. */
const roundTrip = (input) => fromJson(JSON.parse(Buffer.from(JSON.stringify(toJson(input))).toString()));

function thrownBy(call) {
  try {
    return call();
  } catch (error) {
    return error;
  }
}

function nest(depth, wrap) {
  let nested: unknown = 1;
  while (depth-- > 0) nested = wrap(nested);
  return nested;
}

describe('the codec of values', () => {
  it('gives back what it was given', () => {
    fc.assert(
      fc.property(value, (input) => deepStrictEqual(roundTrip(input), input)),
      RUNS,
    );
  });

  it('keeps the order of properties, entries and members', () => {
    const entries = [
      ['z', 1],
      ['$', 2],
      ['a', 3],
    ] as const;
    expect(Object.keys(roundTrip({ z: 1, a: 2 }) as object)).to.eql(['z', 'a']);
    expect(Object.entries(roundTrip(Object.fromEntries(entries)) as object)).to.eql(entries);
    expect([...(roundTrip(new Map(entries)) as Map<string, number>)]).to.eql(entries);
    expect([...(roundTrip(new Set([3, 1, 2])) as Set<number>)]).to.eql([3, 1, 2]);
  });

  it('writes each tag as docs/format.md says', () => {
    const forms = [
      [{ a: [1, 'b', null, true] }, '{"a":[1,"b",null,true]}'],
      [undefined, '{"$":"undefined"}'],
      [-0, '{"$":"number","v":"-0"}'],
      [NaN, '{"$":"number","v":"NaN"}'],
      [-Infinity, '{"$":"number","v":"-Infinity"}'],
      [-12n, '{"$":"bigint","v":"-12"}'],
      [new Date(5), '{"$":"Date","v":5}'],
      [new Date(NaN), '{"$":"Date","v":{"$":"number","v":"NaN"}}'],
      [new Set([1]), '{"$":"Set","v":[1]}'],
      [new Map([[1, 2]]), '{"$":"Map","v":[[1,2]]}'],
      [{ $: 1 }, '{"$":"Object","v":[["$",1]]}'],
      [Object.assign(Object.create(null), { a: 1 }), '{"$":"Dictionary","v":[["a",1]]}'],
      [Object.assign(new Array(5), { 2: 'c' }), '{"$":"Array","v":[["2","c"],["length",5]]}'],
      [new Uint16Array([1, 2]), '{"$":"Uint16Array","v":"AQACAA=="}'],
      [new Uint8Array([1]).buffer, '{"$":"ArrayBuffer","v":"AQ=="}'],
      [Buffer.from([1]), '{"$":"Buffer","v":"AQ=="}'],
    ];
    for (const [input, stored] of forms) {
      expect(JSON.stringify(toJson(input))).to.equal(stored);
      expect(fromJson(JSON.parse(stored))).to.eql(input);
    }
  });

  it('copies both ways', () => {
    const state = { list: [{ n: 1 }], bytes: new Uint8Array(1) };
    const json = toJson(state);
    state.list[0].n = state.bytes[0] = 2;
    (fromJson(json) as typeof state).list[0].n = 3;
    expect(fromJson(json)).to.eql({ list: [{ n: 1 }], bytes: new Uint8Array(1) });
  });

  it('saves an array that is indexed by large ids by what it holds, not by its length', () => {
    const byId = Object.assign([], { 3_000_000: 'order' });
    expect(JSON.stringify(toJson(byId)).length).to.be.below(100);
    deepStrictEqual(roundTrip(byId), byId);
  });

  it('saves an object that appears twice as two copies', () => {
    const shared = { n: 1 };
    expect(roundTrip([shared, { again: shared }])).to.eql([{ n: 1 }, { again: { n: 1 } }]);
  });

  it('saves values from another realm, as under Jest', () => {
    const source = '({ list: [new Date(5)], map: new Map([[1, new Set([2])]]), bytes: new Uint8Array(2) })';
    expect(roundTrip(runInNewContext(source))).to.eql(eval(source));
  });

  it('saves a Date that was made under fake timers', () => {
    const clock = sinon.useFakeTimers({ now: 5, toFake: ['Date'] });
    const date = new Date();
    clock.restore();
    expect(roundTrip(date)).to.eql(new Date(5));
  });

  // The limit is 1,000 levels of the stored form, where a set takes two and a list of pairs three.
  const WRAPPERS = [
    ['arrays', 1_000, (inner) => [inner]],
    ['objects', 1_000, (inner) => ({ inner })],
    ['sets', 500, (inner) => new Set([inner])],
    ['maps', 333, (inner) => new Map([[1, inner]])],
    ['objects with a $', 334, (inner) => ({ $: inner })],
    ['arrays with holes', 334, (inner) => Object.assign(new Array(2), [inner])],
  ] as const;
  for (const [name, depth, wrap] of WRAPPERS) {
    it(`reads ${name} nested as deeply as it writes them`, () => {
      const deepest = nest(depth, wrap);
      expect(JSON.stringify(toJson(roundTrip(deepest)))).to.equal(JSON.stringify(toJson(deepest)));
      expectError(
        thrownBy(() => toJson(wrap(deepest))),
        'UNENCODABLE_STATE',
        '1000 levels',
      );
    });
  }

  describe('refuses, with the path,', () => {
    class Order {
      id = 1;
    }
    class Deadline extends Date {}
    const refused = [
      ['a function', () => 1],
      ['a symbol', Symbol()],
      ['an instance of Order', new Order()],
      ['an instance of Deadline', new Deadline()],
      ['an instance of Orders', new (class Orders extends Array {})()],
      ['an instance of Index', new (class Index extends Map {})()],
      ['an instance of RegExp', /a/],
      ['an instance of Error', new Error()],
      ['an instance of Promise', Promise.resolve()],
      ['an instance of DataView', new DataView(new ArrayBuffer(1))],
    ] as const;
    for (const [what, input] of refused) {
      it(what, () => {
        const error = thrownBy(() => toJson({ items: [0, { last: input }] }, () => 'the cart'));
        expectError(error, 'UNENCODABLE_STATE', `the cart holds ${what} at value.items[1].last,`);
      });
    }

    const hidden = (target, name, property) => Object.defineProperty(target, name, property);
    const incomplete = [
      ['a getter', '.mean', hidden({}, 'mean', { get: () => 1, enumerable: true })],
      ['a setter', '.limit', hidden({}, 'limit', { set: () => undefined, enumerable: true })],
      ['a non-enumerable property', '.id', hidden(Object.create(null), 'id', { value: 1 })],
      ['a property under a symbol', '[Symbol(id)]', { [Symbol('id')]: 1 }],
      ['a property under a symbol', '[Symbol(id)]', Object.assign([1], { [Symbol('id')]: 1 })],
      ['an added property', '.index', /b/.exec('ab')],
      ['an added property', '.-1', Object.assign([], { '-1': 1 })],
      ['an added property', '.total', Object.assign(new Array(1), { total: 1 })],
      ['a getter', '[0][1].mean', new Map([[1, hidden({}, 'mean', { get: () => 1 })]])],
      ...[new Map(), new Set(), new Date(0), new Uint8Array(3), Buffer.from('a'), new ArrayBuffer(1)].map((builtIn) => [
        'an added property',
        '.note',
        Object.assign(builtIn, { note: 1 }),
      ]),
    ];
    for (const [what, path, input] of incomplete) {
      it(`${what} at ${path} of ${Object.prototype.toString.call(input)}`, () => {
        const error = thrownBy(() => toJson({ last: input }));
        expectError(error, 'UNENCODABLE_STATE', `holds ${what} at value.last${path},`);
      });
    }

    it('a cycle, on first meeting it', () => {
      let copies = 0;
      const payload = new Proxy({ n: 1 }, { get: (target, name) => (name === 'n' ? ++copies : target[name]) });
      const tree = { payload, children: [] as object[] };
      tree.children.push({ parent: tree });
      expectError(
        thrownBy(() => toJson(tree)),
        'UNENCODABLE_STATE',
        'a cycle at value.children[0].parent,',
      );
      expect(copies).to.equal(1);
    });
  });

  describe('given what it did not write', () => {
    const MALFORMED = [
      { $: 'Temporal' },
      { $: 'constructor', v: '' },
      { $: 1 },
      { $: 'number', v: 'many' },
      { $: 'bigint', v: '' },
      { $: 'bigint', v: '1.5' },
      { $: 'Date', v: 'today' },
      { $: 'Set' },
      { $: 'Set', v: 'abc' },
      { $: 'Map', v: [[1]] },
      { $: 'Object', v: [[1, 2]] },
      { $: 'Array', v: [['length', -1]] },
      { $: 'Array', v: [['__proto__', {}]] },
      { $: 'Uint16Array', v: 'AQ==' },
      { $: 'Uint8Array', v: '!' },
      { $: 'Uint8Array', v: null },
      JSON.parse('{"__proto__":{"polluted":true}}'),
    ];
    for (const json of MALFORMED) {
      it(`refuses ${JSON.stringify(json)}`, () =>
        void expectError(
          thrownBy(() => fromJson(json)),
          'CHECKPOINT_DAMAGED',
        ));
    }

    it('refuses nesting that would overflow the stack', () => {
      expectError(
        thrownBy(() => fromJson(nest(100_000, (inner) => [inner]) as never)),
        'CHECKPOINT_DAMAGED',
      );
    });

    it('gives a value that it can save again, or a clear error', () => {
      const piece = fc.constantFrom('', '"$"', '"v"', '[', ']', '[]', '{}', '1', '9e9', '-', ',', 'null', '"Map"', 'A');
      const edit = fc.tuple(fc.nat(), fc.nat(6), piece);
      let read = 0;
      let refused = 0;
      fc.assert(
        fc.property(value, fc.array(edit, { minLength: 20, maxLength: 20 }), (input, edits) => {
          const stored = JSON.stringify(toJson(input));
          for (const [place, cut, insert] of edits) {
            const at = place % stored.length;
            const json = thrownBy(() => JSON.parse(stored.slice(0, at) + insert + stored.slice(at + cut)));
            if (json instanceof SyntaxError) continue;
            const outcome = thrownBy(() => fromJson(json));
            if (outcome instanceof Error) (refused++, expectError(outcome, 'CHECKPOINT_DAMAGED'));
            else (read++, toJson(outcome));
          }
        }),
        RUNS,
      );
      expect(Math.min(read, refused)).to.be.above(20);
    });
  });
});

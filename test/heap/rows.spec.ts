import { expect } from 'chai';
import fc from 'fast-check';
import type { KeyId } from '../../src/core/keys.js';
import { NO_ROW, RowIndex } from '../../src/state/heap/rowIndex.js';
import { RowSet } from '../../src/state/heap/rowSet.js';

describe('RowIndex', () => {
  const EDGES = [0, '0', '', 0.5, -1, 2 ** 31 - 1, 2 ** 31, -(2 ** 31), -(2 ** 31) - 1, 2 ** 32];

  /** Adds each key that is absent, and deletes each that is present. */
  function toggle(keys: KeyId[]) {
    const [index, model] = [new RowIndex(), new Map<KeyId, number>()];
    keys.forEach((key, row) => {
      if (model.delete(key)) index.delete(key);
      else (model.set(key, row), index.add(key, row));
    });
    const asked = [...keys, ...EDGES];
    expect(asked.map((key) => index.get(key))).to.deep.equal(asked.map((key) => model.get(key) ?? NO_ROW));
    return index;
  }

  it('agrees with a Map as keys come and go', () => {
    const pool = fc.uniqueArray(fc.oneof(fc.integer(), fc.constantFrom<KeyId>(...EDGES)), {
      minLength: 1,
      size: 'large',
    });
    fc.assert(
      fc.property(pool, fc.array(fc.nat(), { size: 'large', maxLength: 600 }), (keys, picks) => {
        toggle(picks.map((pick) => keys[pick % keys.length]));
      }),
      { numRuns: 300 },
    );
  });

  it('spreads keys that all have the same home', () => {
    // Times the multiplier, these are 0, 1, 2 and so on.
    const INVERSE = 0x0e8b2f51;
    expect(Math.imul(INVERSE, 0x9e3779b1)).to.equal(1);
    const keys = Array.from({ length: 20_000 }, (_, n) => Math.imul(n, INVERSE));

    const { pairs } = toggle([...keys, ...keys.slice(0, 100)]) as unknown as { pairs: Int32Array };

    const eighths = new Set(
      [...pairs.keys()].filter((at) => at % 2 && pairs[at]).map((at) => ((8 * at) / pairs.length) | 0),
    );
    expect(eighths.size).to.equal(8);
  });
});

describe('RowSet', () => {
  it('agrees with a Set, and gives its rows from the lowest', () => {
    fc.assert(
      fc.property(fc.nat(100), fc.array(fc.nat(300), { size: 'medium' }), (end, rows) => {
        const [set, model] = [RowSet.upTo(end), new Set(Array.from({ length: end }, (_, row) => row))];
        for (const row of rows) {
          if (model.has(row)) expect(set.delete(row)).to.equal(model.delete(row));
          else (set.add(row), model.add(row));
        }
        const taken: number[] = [];
        for (let row = 0; set.size > 0; expect(set.delete(row)).to.equal(true)) taken.push((row = set.lowest(row)));
        expect(taken).to.deep.equal([...model].sort((a, b) => a - b));
      }),
      { numRuns: 500 },
    );
  });
});

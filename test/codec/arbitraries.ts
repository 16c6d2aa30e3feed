import fc from 'fast-check';
import { LONG } from '../checkpoint/support/effort.js';

export const RUNS = { numRuns: LONG ? 3_000 : 150 };

const codeUnit = fc.integer({ min: 0, max: 0xffff }).map((code) => String.fromCharCode(code));
const awkward = fc.constantFrom(
  '',
  '$',
  'v',
  '__proto__',
  'constructor',
  'toJSON',
  'length',
  '0',
  '\0',
  '\ud800',
  '\ufeff',
);

/** With lone surrogates, and the names that mean something to JavaScript or to the codec. */
export const text = fc.oneof(awkward, fc.string({ unit: codeUnit, maxLength: 4 }), fc.string({ maxLength: 4 }));

const bytes = fc.uint8Array({ maxLength: 16 });

const binary = fc.oneof(
  ...[fc.int8Array, fc.uint8Array, fc.uint8ClampedArray, fc.int16Array, fc.uint16Array, fc.int32Array].map((of) =>
    of(),
  ),
  ...[fc.uint32Array, fc.float32Array, fc.float64Array, fc.bigInt64Array, fc.bigUint64Array].map((of) => of()),
  bytes.map((array) => array.subarray(1)),
  bytes.map((array) => array.buffer),
  bytes.map((array) => Buffer.from(array)),
);

const special = fc.constantFrom(undefined, null, true, false, NaN, Infinity, -Infinity, -0);

/** Everything that can be saved with no codec. */
export const value = fc.letrec((tie) => {
  const entries = fc.array(fc.tuple(text, tie('value')), { maxLength: 3 });
  return {
    value: fc.oneof(
      { maxDepth: 4 },
      fc.oneof(special, text, fc.double(), fc.bigInt(), fc.date({ noInvalidDate: true }), binary),
      fc.array(tie('value'), { maxLength: 3 }),
      fc.sparseArray(tie('value'), { maxLength: 20, maxNumElements: 3 }),
      entries.map((pairs) => Object.fromEntries(pairs)),
      entries.map((pairs) => Object.setPrototypeOf(Object.fromEntries(pairs), null)),
      fc.array(tie('value'), { maxLength: 3 }).map((items) => new Set(items)),
      fc.array(fc.tuple(tie('value'), tie('value')), { maxLength: 3 }).map((pairs) => new Map(pairs)),
    ),
  };
}).value;

/** Keys built from `leaf`. */
export function keyOf(leaf: fc.Arbitrary<unknown>, name: fc.Arbitrary<string>) {
  return fc.letrec((tie) => ({
    key: fc.oneof(
      { maxDepth: 3 },
      leaf,
      fc.array(tie('key'), { maxLength: 2 }),
      fc.array(fc.tuple(name, tie('key')), { maxLength: 2 }).map((pairs) => Object.fromEntries(pairs)),
    ),
  })).key;
}

import { expect } from 'chai';
import { concat, defer, EMPTY, map, NEVER, of, Subject, throwError, type OperatorFunction } from 'rxjs';
import * as op from '../../operators/durable/index.js';
import { checkpointable, deadLetterOutput, memoryStorage } from '../../operators/index.js';
import { collect, expectError, failure, watch } from '../support/collect.js';

const uid = 'twin';
const cause = new Error('a bad record');
const BAD = -1;

function checked(n: number): number {
  if (n === BAD) throw cause;
  return n;
}

/** It changes its accumulator in place before it fails. */
const listing = (all: string[], n: number, index: number) => (all.push(`${n}#${index}`), checked(n), [...all]);
const call = (n: number, index: number) => of(`${checked(n)}#${index}`, 'and more');
const FLATTENERS = ['mergeMap', 'concatMap', 'switchMap', 'exhaustMap'] as const;

describe('dead letters from the durable twins', () => {
  const operators: Record<string, OperatorFunction<number, unknown>> = {
    scan: op.scan(listing, [], { uid }),
    reduce: op.reduce(listing, [], { uid }),
    distinct: op.distinct(checked, { uid }),
    distinctUntilChanged: op.distinctUntilChanged((a, b) => a === b, checked, { uid }),
    withLatestFrom: op.withLatestFrom(
      defer(() => of([0])),
      (n, seen) => (seen.push(n), checked(n), seen.length),
      { uid },
    ),
    ...Object.fromEntries(FLATTENERS.map((name) => [name, op[name](call, { uid })])),
  };

  for (const [name, operator] of Object.entries(operators)) {
    it(`${name} makes a letter of a throw, which leaves no trace`, async () => {
      const deadLetters = deadLetterOutput();
      const letters = watch(deadLetters).values;
      const run = (...values: number[]) =>
        collect(
          of(...values).pipe(
            operator,
            map((result) => structuredClone(result)),
            checkpointable({ storage: memoryStorage(), deadLetters, onComplete: 'drain' }),
          ),
        );
      expect(await run(BAD, 1, BAD, 1, 2)).to.deep.equal(await run(1, 1, 2));
      expect(letters).to.have.length(2);
      for (const letter of letters) {
        expect(letter).to.include({ operator: `${name} "twin"`, code: 'CALLBACK_FAILED', record: BAD, cause });
      }
    });
  }

  for (const name of FLATTENERS) {
    it(`${name} makes a letter of a call that fails later, and does not make it again`, () => {
      const deadLetters = deadLetterOutput();
      const letters = watch(deadLetters).values;
      const input = new Subject<number>();
      const late = new Subject<never>();
      const job = input.pipe(
        op[name]((n: number) => concat(of(n), n === BAD ? late : EMPTY), { uid, deadLetters }),
        checkpointable({ storage: memoryStorage(), onUnsubscribe: 'checkpoint' }),
      );
      const first = watch(job);
      input.next(BAD);
      late.error(cause);
      input.next(1);
      first.unsubscribe();
      expect(first.values).to.deep.equal([BAD, 1]);
      expect(watch(job)).to.deep.include({ values: [], error: undefined });
      expect(letters.map((letter) => [letter.record, letter.cause])).to.deep.equal([[BAD, cause]]);
    });
  }

  it('switchMap cancels nothing for a value on which project throws', () => {
    const deadLetters = deadLetterOutput();
    watch(deadLetters);
    const inner = new Subject<string>();
    const seen = watch(of(1, BAD).pipe(op.switchMap((n) => (checked(n), inner), { deadLetters })));
    inner.next('still running');
    expect(seen.values).to.deep.equal(['still running']);
  });

  it('a value from a checkpoint that fails when its call is made again becomes a letter', () => {
    const deadLetters = deadLetterOutput();
    const letters = watch(deadLetters).values;
    const saved = checkpointable({ storage: memoryStorage(), onUnsubscribe: 'checkpoint', deadLetters });
    watch(
      concat(of(BAD, 1), NEVER).pipe(
        op.concatMap(() => NEVER, { uid }),
        saved,
      ),
    ).unsubscribe();
    expect(
      watch(
        NEVER.pipe(
          op.concatMap((n) => [checked(n)], { uid }),
          saved,
        ),
      ).values,
    ).to.deep.equal([1]);
    expect(letters.map(({ record }) => record)).to.deep.equal([BAD]);
  });

  it('too many in a row fail the stream, and a call that succeeds ends the row', async () => {
    const deadLetters = deadLetterOutput({ maxInARow: 1 });
    watch(deadLetters);
    const calls = op.mergeMap((n: number) => (n === BAD ? throwError(() => cause) : EMPTY), { deadLetters });
    expect(await collect(of(BAD, 1, BAD).pipe(calls))).to.deep.equal([]);
    await failure(of(BAD, BAD).pipe(calls), 'TOO_MANY_DEAD_LETTERS');
  });

  it('a letter that nobody gets fails the stream', () => {
    const calls = op.mergeMap(() => throwError(() => cause), { deadLetters: deadLetterOutput() });
    expectError(watch(of(1).pipe(calls)).error, 'DEAD_LETTER_UNHEARD');
  });
});

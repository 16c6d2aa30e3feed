import { expect } from 'chai';
import { of } from 'rxjs';
import { defineSink } from '../operators/extend.js';
import { memoryStorage } from '../operators/index.js';
import { job } from '../test/extend/support.js';
import { checklist } from '../test/support/checklist.js';
import { collect, expectError, failure, turn } from '../test/support/collect.js';
import { marbles } from '../test/support/marbles.js';
import { restoreAt } from '../test/support/restoreEverywhere.js';

describe('defineSink', () => {
  const nothing = { begin: () => 0, write() {}, commit() {} };
  const sinkOf = <T>(create: (context: { inJob: boolean }) => unknown, options = {}) =>
    defineSink<T, never>({ name: 'mySink', options: { uid: 'id', ...options }, known: ['table'], create } as never);

  /** Each transaction is committed to `table` under the number of its first row, so a second commit changes nothing. */
  class Batches {
    private written = 0;
    constructor(private readonly table: unknown[]) {}
    open(restored: { first: number; rows: unknown[] }[]) {
      for (const { first, rows } of restored) this.written = first + rows.length;
    }
    begin() {
      return { first: this.written, rows: [] };
    }
    write({ rows }: { rows: unknown[] }, value: unknown) {
      this.written++;
      rows.push(value);
    }
    commit({ first, rows }: { first: number; rows: unknown[] }) {
      this.table.splice(first, rows.length, ...rows);
    }
  }

  checklist({
    pipeline: (source, callback) => source.pipe(sinkOf(() => ({ ...nothing, write: callback }))),
    expected: [1, 2, 3],
  });

  it(
    'passes its values on at once, and commits them with each checkpoint',
    marbles(({ cold, expectObservable }) => {
      const table: unknown[] = [];
      const output = cold('-a-b-c-|').pipe(
        sinkOf(() => new Batches(table)),
        job({ barriers: cold('----B') }),
      );
      const seen: string[] = [];
      expectObservable(output).toBe('-a-b-c-|');
      cold('---x--x-x|').subscribe({
        next: () => seen.push(table.join('')),
        complete: () => expect(seen).to.deep.equal(['', 'ab', 'abc']),
      });
    }),
  );

  it('writes each value once, with a restore at every position', async () => {
    const table: unknown[] = [];
    await restoreAt([0, 1, 2, 3], ['a', 'b', 'c'], (source) => source.pipe(sinkOf(() => new Batches(table))));
    expect(table).to.deep.equal(['a', 'b', 'c']);
  });

  it('is created for each subscription, and told whether that is in a job', async () => {
    const seen: boolean[] = [];
    const output = of(1).pipe(sinkOf(({ inJob }) => (seen.push(inJob), nothing)));
    expect(seen).to.deep.equal([]);
    await collect(output);
    await collect(output.pipe(job()));
    expect(seen).to.deep.equal([false, true]);
  });

  it('captures a value as it arrives, although a slow write gets it later', async () => {
    const written: unknown[] = [];
    const row = { n: 0 };
    const sink = { ...nothing, capture: () => ++row.n, write: (_: 0, n: number) => turn().then(() => written.push(n)) };
    await collect(of(row, row, row).pipe(sinkOf(() => sink)));
    expect(written).to.deep.equal([1, 2, 3]);
  });

  it('takes the options that it knows, and names itself for any other', async () => {
    expect(await collect(of(1).pipe(sinkOf(() => nothing, { table: 't' })))).to.deep.equal([1]);
    await failure(of(1).pipe(sinkOf(() => nothing, { tabel: 't' })), 'BAD_OPTION', 'mySink "id"', '"tabel"');
  });

  it('refuses the checkpoint of a sink with another name', async () => {
    const storage = memoryStorage();
    const named = (name: string) => defineSink({ name, options: { uid: 'id' }, create: () => nothing });
    await collect(of(1).pipe(named('one'), job({ storage })));
    await failure(of(1).pipe(named('other'), job({ storage })), 'STATE_KIND_CHANGED', 'one');
  });

  for (const [fault, create, words] of [
    ['nothing', () => undefined, "create's result is undefined"],
    ['a promise', async () => nothing, 'a promise'],
    ['a misspelt hook', () => ({ ...nothing, precommit() {} }), '"precommit"'],
    ['no commit', () => ({ ...nothing, commit: undefined }), 'commit is undefined'],
    ['a capture that is no function', () => ({ ...nothing, capture: true }), 'capture is true'],
  ] as const) {
    it(`refuses a create that returns ${fault}`, () => failure(of(1).pipe(sinkOf(create)), 'BAD_OPTION', words));
  }

  it('refuses a definition that is not an object, at once', async () => {
    expectError(await (async () => defineSink(null as never))().catch((error) => error), 'BAD_OPTION', 'definition');
  });
});

import { expect } from 'chai';
import {
  asyncScheduler,
  from,
  ignoreElements,
  map,
  merge,
  mergeMap,
  NEVER,
  observeOn,
  of,
  pipe,
  retry,
  Subject,
} from 'rxjs';
import sinon from 'sinon';
import * as ops from '../operators/index.js';
import { gate, range } from '../test/checkpoint/support/countingJob.js';
import { collect, expectError, failure, turn, watch } from '../test/support/collect.js';
import { Ledger } from '../test/support/ledger.js';
import { restoreEverywhere } from '../test/support/restoreEverywhere.js';

const { assignTimestamps, checkpointable, deadLetterOutput, keyBy, keyedProcess, keyedWindow, memoryStorage, tryMap } =
  ops;

function fail(): never {
  throw new Error('no');
}
const positive = (options = {}) => tryMap((n: number) => (n > 0 ? n : fail()), options);
const timedAndKeyed = pipe(
  assignTimestamps((at: number) => at, { uid: 'time' }),
  keyBy(() => 'k'),
);

/** The results and the letters of a job, which must be the same with a restore at every position. */
async function outcomeOf(inputs, build) {
  const output = await restoreEverywhere(inputs, (source) => {
    const deadLetters = deadLetterOutput();
    return merge(deadLetters.pipe(map((letter) => ({ letter }))), build(source, deadLetters));
  });
  return {
    results: output.filter((item) => !item.letter),
    letters: output.flatMap(({ letter }) => (letter ? [{ ...letter, message: undefined }] : [])),
  };
}

describe('deadLetterOutput', () => {
  afterEach(() => sinon.restore());

  it('says who failed on what, and why', async () => {
    const cause = new RangeError('too much');
    const deadLetters = deadLetterOutput();
    const letters = watch(deadLetters);
    const accumulate = () => {
      throw cause;
    };
    await collect(of(7).pipe(timedAndKeyed, ops.keyedScan(accumulate, 0, { uid: 'sum', deadLetters })));
    const [{ message, ...rest }] = letters.values;
    expect(rest).to.deep.equal({
      operator: 'keyedScan "sum"',
      code: 'CALLBACK_FAILED',
      record: 7,
      key: 'k',
      timestamp: 7,
    });
    expect(message).to.equal('the accumulator for key "k" threw: too much.');
    expect(letters.values[0].cause).to.equal(cause);
  });

  it("takes bad keys and timestamps, and prefers an operator's own output to the job's", async () => {
    const [own, deadLetters] = [deadLetterOutput(), deadLetterOutput()];
    const [ownLetters, letters] = [watch(own), watch(deadLetters)];
    const results = await collect(
      of({ at: 'noon', user: 'a' }, { at: 1 }, { at: 2, user: new Map() }, { at: 3, user: 'a' }).pipe(
        assignTimestamps(({ at }) => at),
        keyBy(({ user }) => user, { deadLetters: own }),
        ops.keyedScan((count) => count + 1, 0, { uid: 'counts' }),
        checkpointable({ storage: memoryStorage(), deadLetters, onWarning: () => undefined }),
      ),
    );
    const brief = ({ operator, code, record }) => [operator, code, record.at];
    expect(results).to.deep.equal([{ key: 'a', value: 1 }]);
    expect(ownLetters.values.map(brief)).to.deep.equal([['keyBy', 'BAD_KEY', 1]]);
    expect(letters.values.map(brief)).to.deep.equal([
      ['assignTimestamps', 'BAD_TIMESTAMP', 'noon'],
      ['keyedScan "counts"', 'BAD_KEY', 2],
    ]);
  });

  it('gives each result as it was emitted, although the callback changes it afterwards', async () => {
    const processElement = (_value, _ctx, out) => {
      const [flat, nested] = [{ n: 0 }, { items: [] }];
      for (const n of [1, 2]) [(flat.n = n), nested.items.push(n), out.collect(flat), out.collect(nested)];
      nested.items.length = 0;
    };
    const operator = ops.operatorProcess({ processElement, deadLetters: deadLetterOutput() });
    const texts = await collect(
      of(1).pipe(
        operator,
        map((result) => JSON.stringify(result)),
      ),
    );
    expect(texts).to.deep.equal(['{"n":1}', '{"items":[1]}', '{"n":2}', '{"items":[1,2]}']);
  });

  it('warns where a change in place may be beyond it', async () => {
    const [deadLetters, onWarning] = [deadLetterOutput(), sinon.spy()];
    watch(deadLetters);
    const project = (_n, state) => (state.value() ? fail() : state.update(new URL('https://example.com')));
    await collect(
      of(1, 2).pipe(
        keyBy(() => 0),
        ops.withState(ops.valueState(), project, { deadLetters, onWarning }),
      ),
    );
    expectError(onWarning.firstCall.args[0], 'NOT_UNDONE', 'URL', 'codec');
  });

  it('warns of a result that it cannot copy, and that the callback goes on using', async () => {
    const onWarning = sinon.spy();
    const processElement = (_value, _ctx, out) => {
      const url = new URL('https://example.com');
      for (const page of ['1', '2']) out.collect(Object.assign(url, { search: page }));
    };
    await collect(of(1).pipe(ops.operatorProcess({ processElement, deadLetters: deadLetterOutput(), onWarning })));
    expectError(onWarning.firstCall.args[0], 'RESULT_NOT_COPIED', 'URL');
  });

  it('undoes changes to the members of a Set and the keys of a Map', async () => {
    const deadLetters = deadLetterOutput();
    watch(deadLetters);
    const add = (tallies, n) => {
      for (const collection of tallies) for (const tally of collection.keys()) tally.n += n;
      return n === 2 ? fail() : tallies;
    };
    const seed = [new Set([{ n: 0 }]), new Map([[{ n: 0 }, 0]])];
    const results = await collect(
      of(1, 2, 3).pipe(
        keyBy(() => 0),
        ops.keyedScan(add, seed, { deadLetters }),
      ),
    );
    expect(results.at(-1).value.flatMap((collection) => [...collection.keys()])).to.deep.equal([{ n: 4 }, { n: 4 }]);
  });

  it("is the default of the job's operators that are subscribed to later, as inside mergeMap", async () => {
    const deadLetters = deadLetterOutput();
    const numbers = ops
      .replayableFrom([[1, 0, 2], [3]], { uid: 'batches' })
      .pipe(mergeMap((batch) => from(batch).pipe(positive(), positive())));
    const output = await collect(
      merge(numbers, deadLetters).pipe(checkpointable({ storage: memoryStorage(), deadLetters })),
    );
    expect(output.map((item) => item.code ?? item)).to.deep.equal([1, 'CALLBACK_FAILED', 2, 3]);
  });

  describe('of timers', () => {
    it('spends one that fails, and undoes what it did', async () => {
      const { results, letters } = await outcomeOf([1, 2, 3], (source, deadLetters) =>
        source.pipe(
          timedAndKeyed,
          keyedProcess({
            uid: 'alarms',
            deadLetters,
            state: { fired: ops.listState() },
            processElement: (at, { timers }) => timers.registerEventTime(at),
            onTimer(at, { state, timers }, out) {
              state.fired.add(at);
              out.collect(state.fired.get());
              if (at !== 2) return;
              timers.deleteEventTime(3);
              timers.registerEventTime(9);
              fail();
            },
          }),
        ),
      );
      expect(results).to.deep.equal([[1], [1, 3]]);
      expect(letters).to.have.length(1);
      expect(letters[0])
        .to.deep.include({ key: 'k', timer: { time: 2, domain: 'event' } })
        .and.not.have.property('record');
    });

    it('still wakes for one that a failed callback had deleted', async () => {
      const clock = sinon.useFakeTimers();
      const [source, deadLetters] = [new Subject(), deadLetterOutput()];
      const alarms = keyedProcess({
        deadLetters,
        processElement: (sets, { timers }) =>
          sets ? timers.registerProcessingTime(10) : fail(timers.deleteProcessingTime(10)),
        onTimer: (at, _ctx, out) => out.collect(at),
      });
      watch(deadLetters);
      const seen = watch(
        source.pipe(
          keyBy(() => 0),
          alarms,
        ),
      );
      source.next(true);
      source.next(false);
      await clock.tickAsync(10);
      expect(seen.values).to.deep.equal([10]);
    });
  });

  describe('of a window that cannot fire', () => {
    const inputs = [1, 13, 14, 25];
    const sumUnless13 = (values) => (values.includes(13) ? fail() : values.reduce((a, b) => a + b));
    const cases = {
      tumbling: [ops.tumblingWindows(10), { process: sumUnless13 }, [1, 25], [[13, 14]]],
      session: [ops.sessionWindows(5), { process: sumUnless13 }, [1, 25], [[13, 14]]],
      count: [ops.countWindows(2), { process: sumUnless13 }, [39], [[1, 13]]],
      sliced: [
        ops.slidingWindows(20, 10),
        {
          aggregate: {
            createAccumulator: () => 0,
            add: (sum, n) => sum + n,
            merge: (a, b) => (b === 27 ? fail() : a + b),
            getResult: (sum) => sum,
          },
        },
        [1, 25],
        [
          [1, 27],
          [27, 25],
        ],
      ],
    };
    for (const [kind, [windows, options, sums, contents]] of Object.entries(cases)) {
      it(`has its contents, and ${kind} windows go on`, async () => {
        const { results, letters } = await outcomeOf(inputs, (source, deadLetters) =>
          source.pipe(timedAndKeyed, keyedWindow(windows, { uid: 'sums', deadLetters, ...options })),
        );
        expect(results.map(({ value }) => value)).to.deep.equal(sums);
        expect(letters.map(({ record }) => record.contents)).to.deep.equal(contents);
      });
    }

    it('is put back through its codec, and fires again for a late record', async () => {
      class Bag {
        #items: number[];
        constructor(items = []) {
          this.#items = items;
        }
        get items() {
          return this.#items;
        }
      }
      const aggregate = {
        createAccumulator: () => new Bag(),
        add: (bag, n) => (bag.items.push(n), bag),
        getResult: ({ items }) => (items.length === 2 ? fail(items.pop()) : [...items]),
      };
      const codec = { encode: ({ items }) => items, decode: (items) => new Bag([...items]) };
      const { results, letters } = await outcomeOf([1, 2, 10, 3], (source, deadLetters) =>
        source.pipe(
          timedAndKeyed,
          keyedWindow(ops.tumblingWindows(10), { uid: 'bags', aggregate, codec, allowedLateness: 5, deadLetters }),
        ),
      );
      expect(results.map(({ value }) => value)).to.deep.equal([[1, 2, 3], [10]]);
      expect(letters.map(({ record }) => record.contents.items)).to.deep.equal([[1, 2]]);
    });

    it('frees it, also where its trigger fails', async () => {
      const [inspector, deadLetters] = [ops.jobInspector(), deadLetterOutput()];
      const trigger = { onElement: () => 'continue', onEventTime: fail };
      const letters = watch(deadLetters);
      const job = watch(
        merge(of(1, 50), NEVER).pipe(
          timedAndKeyed,
          keyedWindow(ops.tumblingWindows(10), { uid: 'sums', reduce: (a, b) => a + b, trigger }),
          checkpointable({ storage: memoryStorage(), inspector, deadLetters }),
        ),
      );
      expect(letters.values.map(({ record }) => record)).to.deep.equal([{ start: 0, end: 10, contents: 1 }]);
      expect([...(await inspector.stateOf('sums', 'k')).states.windows.value.keys()]).to.deep.equal([5]);
      job.unsubscribe();
    });
  });

  describe('lets nothing vanish', () => {
    it('fails where nobody listens, or nobody does any more', async () => {
      const deadLetters = deadLetterOutput();
      await failure(of(0).pipe(positive({ deadLetters })), 'DEAD_LETTER_UNHEARD', 'threw: no');
      watch(deadLetters).unsubscribe();
      await failure(of(0).pipe(positive({ deadLetters })), 'DEAD_LETTER_UNHEARD');
    });

    it('fails past maxInARow, counted for each operator', async () => {
      const deadLetters = deadLetterOutput({ maxInARow: 2 });
      const letters = watch(deadLetters);
      const run = (...numbers) =>
        from(numbers).pipe(
          positive({ deadLetters }),
          map((n) => n - 1),
          positive({ deadLetters }),
        );
      expect(await collect(run(0, 0, 1, 0, 0, 1, 2))).to.deep.equal([1]);
      expect(letters.values).to.have.length(6);
      await failure(run(0, 0, 0), 'TOO_MANY_DEAD_LETTERS', 'maxInARow');
    });

    it('fails past maxInARow where every window fails, though every record is stored', async () => {
      const deadLetters = deadLetterOutput({ maxInARow: 5 });
      watch(deadLetters);
      const windows = keyedWindow(ops.tumblingWindows(2), { process: fail, deadLetters });
      await failure(from(range(30)).pipe(timedAndKeyed, windows), 'TOO_MANY_DEAD_LETTERS');
    });

    it('fails for a fault of the program inside a call', async () => {
      const deadLetters = deadLetterOutput();
      watch(deadLetters);
      const call = (n) => of(n).pipe(ops.keyedScan((sum) => sum, 0));
      await failure(of(1).pipe(ops.mapAsync(call, { deadLetters })), 'NOT_KEYED');
    });

    it('warns of a sink that would never commit them', async () => {
      const warn = sinon.stub(console, 'warn');
      const seen = watch(deadLetterOutput().pipe(new Ledger().sink()));
      await turn();
      seen.unsubscribe();
      expect(warn.firstCall.args[0]).to.include('LETTERS_UNCOMMITTED');
    });

    it('takes the failures of the branch of another output', async () => {
      const [deadLetters, lastResort] = [deadLetterOutput(), deadLetterOutput()];
      const posted = deadLetters.pipe(ops.mapAsync(async () => fail(), { uid: 'post', deadLetters: lastResort }));
      const job = merge(lastResort, of(0).pipe(positive()), posted);
      const [letter] = await collect(job.pipe(checkpointable({ storage: memoryStorage(), deadLetters })));
      expect(letter).to.nested.include({ operator: 'mapAsync "post"', 'record.record': 0 });
    });

    it('makes no letter of a letter', async () => {
      const deadLetters = deadLetterOutput();
      const job = merge(of(0).pipe(positive()), deadLetters.pipe(tryMap(fail)));
      await failure(job.pipe(checkpointable({ storage: memoryStorage(), deadLetters })), 'CALLBACK_FAILED');
    });

    it('refuses anything else as deadLetters', async () => {
      await failure(of(1).pipe(positive({ deadLetters: ops.sideOutput() })), 'BAD_OPTION', 'deadLetterOutput()');
      expect(() => deadLetterOutput({ maxInARow: 0 })).to.throw('deadLetterOutput: maxInARow is 0');
    });
  });

  describe('merged into a job', () => {
    it('holds no time back, and ends only after the timers of a drain', async () => {
      const [source, barriers, ledger] = [new Subject(), new ops.BarrierSubject(), new Ledger()];
      const deadLetters = deadLetterOutput();
      const sums = source.pipe(
        timedAndKeyed,
        keyedWindow(ops.tumblingWindows(10), { uid: 'sums', process: ([at]) => (at < 10 ? at : fail()) }),
      );
      const inspector = ops.jobInspector();
      const job = watch(
        merge(sums, deadLetters.pipe(ledger.sink())).pipe(
          checkpointable({ storage: memoryStorage(), barriers, deadLetters, inspector }),
        ),
      );
      source.next(1);
      source.next(15);
      expect(inspector.report().operators.at(-1).watermark).to.equal(14);
      await barriers.stop({ drain: true });
      expect([job.completed, ledger.committed.map(({ record }) => record.contents)]).to.deep.equal([true, [[15]]]);
    });

    it('lets a job that ran to its end be finished', async () => {
      const [deadLetters, onCheckpoint] = [deadLetterOutput(), sinon.spy()];
      const numbers = ops.replayableFrom([1, 0], { uid: 'numbers' }).pipe(positive());
      await collect(
        merge(numbers, deadLetters).pipe(checkpointable({ storage: memoryStorage(), deadLetters, onCheckpoint })),
      );
      expect(onCheckpoint.lastCall.args[0].finished).to.equal(true);
    });

    it('keeps the letters of two jobs apart', () => {
      const deadLetters = deadLetterOutput();
      const sources = [new Subject(), new Subject()];
      const jobs = sources.map((source) =>
        watch(
          merge(source.pipe(positive()), deadLetters).pipe(checkpointable({ storage: memoryStorage(), deadLetters })),
        ),
      );
      sources.forEach((source, index) => source.next(-index - 1));
      expect(jobs.map(({ values }) => values.map(({ record }) => record))).to.deep.equal([[-1], [-2]]);
      for (const job of jobs) job.unsubscribe();
    });

    it('is saved in a checkpoint whatever it holds, and holds its source back meanwhile', async () => {
      const record = { amount: 10n, tags: new Map([['a', NaN]]), send: fail };
      Object.assign(record, { self: record });
      const [storage, barriers, calls] = [memoryStorage(), new ops.BarrierSubject(), gate()];
      let read = 0;
      const job = (post) => {
        const deadLetters = deadLetterOutput();
        const results = ops.replayableFrom(range(3), { uid: 'in' }).pipe(
          map(() => (read++, record)),
          tryMap(fail),
        );
        return merge(results, deadLetters.pipe(ops.mapAsync(post, { uid: 'post', capacity: 1 }))).pipe(
          checkpointable({ storage, barriers, deadLetters }),
        );
      };
      watch(job(calls.pass));
      await turn();
      await barriers.stop();
      expect(read).to.equal(1);
      const [restored, ...fresh] = await collect(job((letter) => [letter]));
      expect(restored.record).to.deep.equal({
        amount: '10n',
        tags: { '[Map]': [['a', 'NaN']] },
        send: '[function]',
        self: '[Circular]',
      });
      expect([restored.cause, fresh.length]).to.deep.equal([{ name: 'Error', message: 'no' }, 2]);
    });
  });

  it('goes on across restarts where it is subscribed to outside the job', () => {
    const [source, deadLetters] = [new Subject(), deadLetterOutput()];
    const letters = watch(deadLetters);
    const crash = map((n) => (n === 9 ? fail() : n));
    const job = watch(
      source.pipe(positive(), crash, checkpointable({ storage: memoryStorage(), deadLetters }), retry()),
    );
    for (const n of [-1, 9, -2]) source.next(n);
    job.unsubscribe();
    expect([letters.values.map(({ record }) => record), letters.completed]).to.deep.equal([[-1, -2], false]);
  });

  it('ends with its senders where it is merged with them, with no job', async () => {
    const deadLetters = deadLetterOutput();
    const later = from([1, 0]).pipe(observeOn(asyncScheduler), positive({ deadLetters }));
    const atOnce = of([1], [0]).pipe(mergeMap((batch) => from(batch).pipe(positive({ deadLetters }))));
    for (const streams of [
      [later, deadLetters],
      [deadLetters, later],
      [deadLetters, atOnce],
    ])
      expect((await collect(merge(...streams))).map((item) => item.code ?? item)).to.deep.equal([1, 'CALLBACK_FAILED']);
    expect(await collect(merge(of(1).pipe(positive({ deadLetters })), deadLetters))).to.deep.equal([1]);
  });

  it('ends with its senders where it is merged into a pipeline of ours with no job', async () => {
    const [source, deadLetters, ledger] = [new Subject(), deadLetterOutput(), new Ledger()];
    const done = collect(
      merge(source.pipe(positive({ deadLetters })), deadLetters).pipe(ledger.sink(), ignoreElements()),
    );
    for (const n of [1, 0]) source.next(n);
    source.complete();
    await done;
    expect(ledger.committed.map((item) => item.code ?? item)).to.deep.equal([1, 'CALLBACK_FAILED']);
  });
});

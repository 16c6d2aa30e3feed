import { expect } from 'chai';
import {
  catchError,
  EMPTY,
  filter,
  firstValueFrom,
  interval,
  map,
  NEVER,
  Observable,
  of,
  Subject,
  throwError,
} from 'rxjs';
import type { OperatorFunction } from 'rxjs';
import sinon from 'sinon';
import * as op from '../../operators/durable/index.js';
import { checkpointable, inbox, memoryStorage, replayableFrom, runJob } from '../../operators/index.js';
import type { CheckpointableOptions } from '../../operators/index.js';
import { checkRecovery } from '../../tools/testing/index.js';
import { collect, expectError, failure, turn, watch } from '../support/collect.js';
import { restoreEverywhere } from '../support/restoreEverywhere.js';

const uid = 'twin';
const sum = (a: number, b: number) => a + b;

/** A job on a live stream. Each `start` saves and ends the run before. */
function liveJob<T, R>(operator: OperatorFunction<T, R>, options: Partial<CheckpointableOptions> = {}) {
  const storage = memoryStorage();
  const warnings: string[] = [];
  let stop = () => {};
  function start() {
    stop();
    const input = new Subject<T>();
    const onWarning = ({ code }: { code: string }) => warnings.push(code);
    const seen = watch(
      input.pipe(operator, checkpointable({ storage, onUnsubscribe: 'checkpoint', onWarning, ...options })),
    );
    stop = seen.unsubscribe;
    const send = (...values: T[]) => (values.forEach((value) => input.next(value)), seen.values);
    return { input, seen, send };
  }
  return { start, stop: () => stop(), warnings };
}

describe('the durable twins in a job', () => {
  let clock: sinon.SinonFakeTimers;
  const fakeTime = () => (clock = sinon.useFakeTimers());
  afterEach(() => sinon.restore());

  describe('completion', () => {
    const holders: [string, OperatorFunction<number, unknown>, unknown[]][] = [
      ['reduce', op.reduce(sum, 0, { uid }), [3]],
      ['bufferCount', op.bufferCount(5, { uid }), [[1, 2]]],
      ['bufferTime', op.bufferTime(50, { uid }), [[1, 2]]],
      ['debounceTime', op.debounceTime(50, { uid }), [2]],
      ['throttleTime', op.throttleTime(50, { uid, leading: false, trailing: true }), [2]],
      ['delay', op.delay(50, { uid }), [1, 2]],
    ];

    for (const [name, operator, expected] of holders) {
      it(`${name} keeps its results when suspended, and emits them once at a drain`, () => {
        fakeTime();
        const storage = memoryStorage();
        const warnings: string[] = [];
        const run = (source: Observable<number>, onComplete?: 'drain' | 'suspend') =>
          watch(
            source.pipe(
              operator,
              checkpointable({ storage, onComplete, onWarning: ({ code }) => warnings.push(code) }),
            ),
          );

        expect(run(of(1))).to.deep.include({ values: [], completed: true });
        expect(run(of(2), 'suspend')).to.deep.include({ values: [], completed: true });
        expect(warnings).to.deep.equal(['RESULTS_SUSPENDED']);
        const drained = run(EMPTY, 'drain');
        clock.tick(50);
        expect(drained).to.deep.include({ values: expected, completed: true });
        expect(run(EMPTY, 'drain')).to.deep.include({ values: [], completed: true });
      });
    }

    it('goes on when a job that has drained is given more', async () => {
      const twice = async (operator: OperatorFunction<number, unknown>) => {
        const storage = memoryStorage();
        const run = (log: number[]) =>
          collect(replayableFrom(log, { uid: 'log' }).pipe(operator, checkpointable({ storage })));
        return [await run([1, 2]), await run([1, 2, 3])];
      };
      expect(await twice(op.reduce(sum, 0, { uid }))).to.deep.equal([[3], [6]]);
      expect(await twice(op.bufferCount(5, { uid }))).to.deep.equal([[[1, 2]], [[3]]]);
      expect(await twice(op.bufferTime(60_000, { uid }))).to.deep.equal([[[1, 2]], [[3]]]);
    });

    it('drains at the end of a replayable source, though the other streams stay open', async () => {
      const rate$ = new Observable<number>((subscriber) => subscriber.next(10));
      const totals = await restoreEverywhere([1, 2, 2, 3], (source) =>
        source.pipe(
          op.distinct(undefined, NEVER, { uid: 'seen' }),
          op.withLatestFrom(rate$, (amount, rate) => amount * rate, { uid: 'rate' }),
          op.concatMap((amount) => Promise.resolve(amount + 1), { uid: 'fee' }),
          op.reduce(sum, { uid: 'total' }),
        ),
      );
      expect(totals).to.deep.equal([63]);
    });
  });

  describe('take', () => {
    const firstTwo: OperatorFunction<number, number> = (source) =>
      source.pipe(op.take(2, { uid }), op.reduce(sum, 0, { uid: 'total' }));

    it('drains what follows it, and completes at once in every later run', () => {
      const job = liveJob(firstTwo);
      job.start().send(1);
      const second = job.start();
      second.send(2, 3);
      expect(second.seen).to.deep.include({ values: [3], completed: true });
      const third = job.start();
      expect(third.seen).to.deep.include({ values: [], completed: true });
      expect(third.input.observed).to.equal(false);
      expect(job.warnings).to.deep.equal([]);
    });

    it('ends a replayable source at the same record, wherever the restore comes', async () => {
      expect(await restoreEverywhere([1, 2, 3, 4], firstTwo)).to.deep.equal([3]);
    });
  });

  describe('scan', () => {
    it('emits the restored value if asked to, and never the seed', () => {
      const job = liveJob(op.scan(sum, 100, { uid, emitOnRestore: true }));
      expect(job.start().send()).to.deep.equal([]);
      expect(job.start().send(1)).to.deep.equal([101]);
      expect(job.start().send(2)).to.deep.equal([101, 103]);
    });

    it('starts from a clean seed after a crash, though its accumulator changes that in place', () => {
      const job = liveJob(
        op.scan((all: number[], n: number) => (all.push(n), all), [], { uid }),
        { onUnsubscribe: 'discard' },
      );
      job.start().send(1);
      expect(job.start().send(2)).to.deep.equal([[2]]);
    });

    it('stores an instance through its codec, and copies such a seed through it', () => {
      class Tally {
        constructor(public total: number) {}
      }
      const seed = new Tally(0);
      const codec = { encode: (tally: Tally) => tally.total, decode: (total: number) => new Tally(total) };
      const job = liveJob(op.scan((tally: Tally, n: number) => ((tally.total += n), tally), seed, { uid, codec }));
      job.start().send(1);
      expect(job.start().send(2)).to.deep.equal([new Tally(3)]);
      expect(seed.total).to.equal(0);
    });

    it('takes an object that looks like options for the seed if options follow it', async () => {
      const keep = (accumulated: unknown) => accumulated;
      expect(await collect(of(1).pipe(op.scan(keep, { uid: 'u1' }, {})))).to.deep.equal([{ uid: 'u1' }]);
      expect(await collect(of(1).pipe(op.scan(keep, { uid: 'u1' })))).to.deep.equal([1]);
      expect(await collect(of(1).pipe(op.scan(keep, {})))).to.deep.equal([{}]);
      await failure(of(1).pipe(op.scan(keep, { version: 1 })), 'BAD_OPTION', 'could be its seed or its options');
    });
  });

  describe('identity', () => {
    const [a, b] = [{ id: 'a' }, { id: 'b' }];

    for (const name of ['distinct', 'distinctUntilChanged'] as const) {
      it(`${name} takes the first equal object after a restore for the old one, and warns`, () => {
        const job = liveJob<object, object>(op[name]({ uid }));
        expect(job.start().send(b, b, { ...b }, a)).to.deep.equal([b, b, a]);
        expect(job.warnings).to.deep.equal([]);
        expect(job.start().send(a, a, { ...a })).to.deep.equal([a]);
        expect(job.warnings).to.deep.equal(['IDENTITY_LOST']);
      });
    }

    it('distinctUntilChanged forgets the restored object at the first other value', () => {
      const job = liveJob<object, object>(op.distinctUntilChanged({ uid }));
      job.start().send(a);
      expect(job.start().send(b, a)).to.deep.equal([b, a]);
    });
  });

  describe('time that passed while the job was down', () => {
    function afterDowntime(operator: OperatorFunction<number, unknown>) {
      fakeTime();
      const job = liveJob(operator);
      job.start().send(1, 2);
      job.stop();
      clock.tick(1_000);
      const { send } = job.start();
      const atOnce = [...send(3)];
      clock.tick(10);
      return [atOnce, send().slice(atOnce.length)];
    }

    it('lets overdue values out before any new one', () => {
      expect(afterDowntime(op.delay(10, { uid }))).to.deep.equal([[1, 2], [3]]);
    });

    it('does not let a new value replace an overdue one', () => {
      expect(afterDowntime(op.debounceTime(10, { uid }))).to.deep.equal([[2], [3]]);
    });

    it('has ended a period of throttling', () => {
      expect(afterDowntime(op.throttleTime(10, { uid }))).to.deep.equal([[3], []]);
    });

    it('makes no empty buffers', () => {
      expect(afterDowntime(op.bufferTime(10, 10, { uid }))).to.deep.equal([[[1, 2]], [[3]]]);
    });
  });

  describe('a call in flight', () => {
    const counting = (letter: string) => interval(10).pipe(map((n) => `${letter}${n}`));

    function resultsAfterRestart(onRepeat?: 'skip' | 'emit') {
      fakeTime();
      const job = liveJob(op.mergeMap(counting, { uid, onRepeat }));
      job.start().send('a');
      clock.tick(20);
      const { seen } = job.start();
      clock.tick(30);
      return [seen.values, job.warnings];
    }

    it('leaves out the results that it had emitted, with a warning', () => {
      expect(resultsAfterRestart()).to.deep.equal([['a2'], ['CALL_REPEATED']]);
    });

    it("does so without the warning under 'skip'", () => {
      expect(resultsAfterRestart('skip')).to.deep.equal([['a2'], []]);
    });

    it("emits them all under 'emit'", () => {
      expect(resultsAfterRestart('emit')).to.deep.equal([['a0', 'a1', 'a2'], []]);
    });

    it('is aborted when cancelled or stopped, and made again only in the second case', () => {
      const calls: [string, number, AbortSignal][] = [];
      const call = (query: string, index: number, signal: AbortSignal) => {
        calls.push([query, index, signal]);
        return new Promise(() => undefined);
      };
      const job = liveJob(op.switchMap(call, { uid }));
      job.start().send('a', 'ab');
      job.start();
      const made = calls.map(([query, index, signal]) => `${query} ${index} ${signal.aborted ? 'aborted' : 'runs'}`);
      expect(made).to.deep.equal(['a 0 aborted', 'ab 1 aborted', 'ab 1 runs']);
    });

    it('is over once its promise has given the result, even for a checkpoint that the result asks for', async () => {
      const call = sinon.spy((n: number) => Promise.resolve(n));
      const barriers = new Subject<void>();
      const asking: OperatorFunction<number, void> = (source) =>
        source.pipe(
          op.concatMap(call, { uid }),
          map(() => barriers.next()),
        );
      const job = liveJob(asking, { barriers, onUnsubscribe: 'discard' });
      job.start().send(1);
      await turn();
      job.start();
      expect(call.callCount).to.equal(1);
    });

    it('pauses a replayable source while 100 values wait', () => {
      let read = 0;
      const source = replayableFrom(
        Array.from({ length: 1_000 }, (_, n) => n),
        { uid: 'numbers' },
      );
      const seen = watch(
        source.pipe(
          map(() => read++),
          op.concatMap(() => NEVER),
        ),
      );
      expect(read).to.equal(101);
      seen.unsubscribe();
    });

    it('fails the job with its own error, even if that is caught', () => {
      const error = new Error('refused');
      const job = liveJob((source: Observable<number>) =>
        source.pipe(
          op.mergeMap(() => throwError(() => error), { uid }),
          catchError(() => EMPTY),
        ),
      );
      const { send, seen } = job.start();
      send(1);
      expect(seen.error).to.equal(error);
    });
  });

  it('passes checkRecovery, with crashes while calls are in flight', async () => {
    const pipeline = (source: Observable<number>) =>
      source.pipe(
        op.distinct({ uid: 'seen' }),
        op.concatMap((n) => Promise.resolve(10 * n), { uid: 'calls' }),
        op.delay(5, { uid: 'delayed' }),
        op.bufferCount(3, { uid: 'batches' }),
      );
    expect(await checkRecovery(pipeline, [1, 2, 2, 3, 4], { tick: 5 })).to.deep.equal([[10, 20, 30], [40]]);
  });

  it('goes on from its checkpoint when runJob restarts it, and counts what an inbox replays once', async () => {
    const amounts = inbox<number>({ uid: 'amounts' });
    const failsOnce = sinon.stub().callsFake((n: number) => Promise.resolve(n));
    failsOnce.onSecondCall().rejects(new Error('a passing fault'));
    const totals = amounts.pipe(
      op.concatMap((n) => failsOnce(n) as Promise<number>, { uid: 'calls' }),
      op.scan(sum, 0, { uid }),
    );
    const job = runJob(totals, { storage: memoryStorage(), restart: { delay: 0 }, onWarning: () => undefined });
    const reached = firstValueFrom(job.results$.pipe(filter((total) => total > 40)));
    await amounts.send(40);
    await amounts.send(39);
    expect(await reached).to.equal(79);
    expect(failsOnce.withArgs(39).callCount).to.equal(2);
    await job.stop();
  });

  it('needs a uid', () => {
    expectError(liveJob(op.pairwise()).start().seen.error, 'MISSING_UID', 'pairwise');
  });
});

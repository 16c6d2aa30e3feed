import { expect } from 'chai';
import {
  catchError,
  concat,
  EMPTY,
  merge,
  NEVER,
  of,
  pipe,
  retry,
  Subject,
  switchMap,
  take,
  takeUntil,
  tap,
} from 'rxjs';
import sinon from 'sinon';
import {
  assignTimestamps,
  BarrierSubject,
  checkpointable,
  keyBy,
  listState,
  memoryStorage,
  replayableFrom,
  valueState,
  withState,
  type CheckpointableOptions,
  type CheckpointStorage,
} from '../operators/index.js';
import { checklist } from '../test/support/checklist.js';
import { collect, expectError, failure, turn, watch } from '../test/support/collect.js';
import { Ledger } from '../test/support/ledger.js';
import { marbles } from '../test/support/marbles.js';
import { alarmAfter, count, showTime } from '../test/support/probes.js';

describe('checkpointable', () => {
  let storage: CheckpointStorage;
  let barriers: BarrierSubject;
  const job = <T>(options: Partial<CheckpointableOptions> = {}) => checkpointable<T>({ storage, barriers, ...options });
  /** The same storage, answering only after a turn of the event loop. */
  const slow = (): CheckpointStorage => ({
    location: storage.location,
    list: () => storage.list(),
    read: (name) => storage.read(name),
    async acquire() {
      await turn();
      const lease = await storage.acquire();
      return {
        epoch: lease.epoch,
        write: (name, bytes) => turn().then(() => lease.write(name, bytes)),
        remove: (name) => lease.remove(name),
        release: () => lease.release(),
      };
    },
  });

  beforeEach(() => {
    storage = memoryStorage();
    barriers = new BarrierSubject();
  });
  afterEach(() => sinon.restore());

  checklist({
    pipeline: (source) => source.pipe(checkpointable({ storage: memoryStorage(), interval: 1_000 })),
    expected: [1, 2, 3],
    hasCallback: false,
    emitsAtOnce: false,
    restores: false,
  });

  it(
    'goes on from the last checkpoint under retry, and keeps nothing past it',
    marbles(({ hot, expectObservable }) => {
      const crashing = hot('-a-a-a-x-a-|').pipe(tap((value) => value === 'x' && JSON.parse('{')));
      const output = crashing.pipe(count(), job({ barriers: hot('----B') }), retry(1));
      expectObservable(output).toBe('-1-2-3---3-|', { 1: 'a1', 2: 'a2', 3: 'a3' });
    }),
  );

  it(
    'takes a checkpoint at each interval, and a last one at completion',
    marbles(({ cold, expectObservable }) => {
      const ids = new Subject<string>();
      expectObservable(ids).toBe('---1--2-3');
      const output = cold('-a------|').pipe(job({ interval: 3, onCheckpoint: ({ id }) => ids.next(`${id}`) }));
      expectObservable(output).toBe('-a------|');
    }),
  );

  it('resumes a replayable source after its position, and commits each result once', async () => {
    const ledger = new Ledger<string>();
    let crashes = 1;
    const output = replayableFrom([...'hwhfh'], { uid: 'words' }).pipe(
      count(),
      ledger.sink(),
      tap((result) => result === 'h2' && barriers.next()),
      tap((result) => result === 'h3' && crashes-- > 0 && JSON.parse('{')),
      job(),
      retry(1),
    );
    expect(await collect(output)).to.deep.equal(['h1', 'w1', 'h2', 'f1', 'f1', 'h3']);
    expect(await collect(output)).to.deep.equal([]);
    expect(ledger.committed).to.deep.equal(['h1', 'w1', 'h2', 'f1', 'h3']);
  });

  it('keeps nothing at an unsubscribe', async () => {
    const counted = concat(of('a'), NEVER).pipe(count(), job(), take(1));
    expect([await collect(counted), await collect(counted)]).to.deep.equal([['a1'], ['a1']]);
  });

  it('tells onRestore which checkpoint it loaded, and whether the job had finished', async () => {
    const onRestore = sinon.spy();
    const output = replayableFrom([1], { uid: 'source' }).pipe(job({ onRestore }));
    await collect(output);
    sinon.assert.notCalled(onRestore);
    await collect(output);
    sinon.assert.calledOnceWithMatch(onRestore, { id: 1, finished: true });
  });

  it('holds what a hot source sends during the restore, up to maxBuffered', async () => {
    await collect(of('a').pipe(count(), job()));
    const source = new Subject<string>();
    const output = collect(source.pipe(count(), job({ storage: slow() })));
    for (const value of 'aba') source.next(value);
    source.complete();
    expect(await output).to.deep.equal(['a2', 'b1', 'a3']);
    await failure(of(...'abcdefgh').pipe(count(), job({ storage: slow(), maxBuffered: 2 })), 'BUFFER_OVERFLOW');
  });

  describe('at completion', () => {
    const timers = (options = {}) => pipe(assignTimestamps<number>(Number), alarmAfter(100), job(options));

    it('drains where a replayable source reached its end, and restores a finite watermark', async () => {
      expect(await collect(replayableFrom([1], { uid: 'source' }).pipe(timers()))).to.deep.equal([1, '!101']);
      const more = replayableFrom([1, 2], { uid: 'source' }).pipe(assignTimestamps(Number), showTime('alarm'), job());
      expect(await collect(more)).to.deep.equal(['2@2/101']);
    });

    it('otherwise keeps its timers for the next run, and warns', async () => {
      const [onWarning, destroyed] = [sinon.spy(), new Subject<void>()];
      const first = watch(concat(of(1), NEVER).pipe(takeUntil(destroyed), timers({ onWarning })));
      destroyed.next();
      expect(first).to.deep.include({ values: [1], completed: true });
      expectError(onWarning.firstCall.args[0], 'TIMERS_SUSPENDED', 'keyedProcess "alarm"', 'onComplete');
      expect(await collect(of(200).pipe(timers({ onComplete: 'suspend' })))).to.deep.equal([200, '!101']);
      expect(await collect(EMPTY.pipe(timers({ onComplete: 'drain' })))).to.deep.equal(['!300']);
    });

    it('does not drain when a replayable source is cut short', async () => {
      const output = replayableFrom([1, 2, 3], { uid: 'source' }).pipe(take(2), timers({ onWarning() {} }));
      expect(await collect(output)).to.deep.equal([1, 2]);
    });
  });

  describe('membership', () => {
    const refused = async (output: Parameters<typeof failure>[0], code: string, ...words: string[]) => {
      const before = await storage.list();
      await failure(output, code, ...words);
      expect(await storage.list()).to.deep.equal(before);
    };

    it('needs a uid on each stateful operator', () =>
      refused(of('a').pipe(keyBy(String), withState({}, String), job()), 'MISSING_UID', 'withState'));

    it('refuses two equal uids', () => refused(of('a').pipe(count(), count(), job()), 'DUPLICATE_UID', '"count"'));

    it('refuses saved state that nobody claims, or that has changed its kind', async () => {
      await collect(of('a').pipe(count(), job()));
      await refused(of('a').pipe(count('other'), job()), 'UNCLAIMED_STATE', '"count"', 'allowNonRestoredState');
      const asList = withState(listState(), String, { uid: 'count' });
      await refused(of('a').pipe(keyBy(String), asList, job()), 'STATE_KIND_CHANGED', 'withState "count"');
      expect(await collect(of('a').pipe(count(), job()))).to.deep.equal(['a2']);
    });

    it('refuses a record from an operator that was subscribed to later, at once under retry too', async () => {
      const later = of('a').pipe(switchMap((value) => of(value).pipe(count())));
      const source = replayableFrom(['a'], { uid: 'source' }).pipe(switchMap(() => later));
      let subscriptions = 0;
      await refused(source.pipe(tap({ subscribe: () => subscriptions++ }), job(), retry(3)), 'OUTSIDE_JOB', '"count"');
      expect(subscriptions).to.equal(1);
    });

    it('takes records from another job', async () => {
      const inner = of('a').pipe(count(), checkpointable({ storage: memoryStorage() }));
      expect(await collect(inner.pipe(count(), job()))).to.deep.equal(['a11']);
    });

    it('keeps the state of a member that has completed or been unsubscribed', async () => {
      const both = merge(of('a').pipe(count('ended')), of('b', 'b').pipe(count('dropped'), take(1)), NEVER).pipe(job());
      for (const expected of [
        ['a1', 'b1'],
        ['a2', 'b2'],
      ]) {
        const seen = watch(both);
        await barriers.checkpoint();
        await barriers.stop();
        expect(seen.values).to.deep.equal(expected);
      }
    });

    it('fails when a member has, even if a stock operator caught the error', () => {
      const throwing = withState({}, () => JSON.parse('{'), { uid: 'x' });
      return refused(
        of('a').pipe(
          keyBy(String),
          throwing,
          catchError(() => EMPTY),
          job(),
        ),
        'CALLBACK_FAILED',
      );
    });

    it("fails with the member's own error when retry inside the job has subscribed to it again", () => {
      const throwing = withState({}, (value: string) => (value === 'b' ? JSON.parse('{') : value), { uid: 'x' });
      return refused(of('a', 'b').pipe(keyBy(String), throwing, retry(1), job()), 'CALLBACK_FAILED');
    });

    it('names the state, the key and the path of what cannot be encoded', () => {
      const storing = withState({ last: valueState() }, (_value, { last }) => last.update({ handlers: [String] }), {
        uid: 'x',
      });
      const words = ['withState "x"', '"last"', '"a"', 'handlers[0]', 'codec'];
      return refused(of('a').pipe(keyBy(String), storing, job()), 'UNENCODABLE_STATE', ...words);
    });
  });

  describe('its storage', () => {
    it('has one live job', () => {
      const first = watch(NEVER.pipe(job()));
      expectError(watch(NEVER.pipe(checkpointable({ storage }))).error, 'STORAGE_IN_USE');
      expect(first.error).to.equal(undefined);
    });

    it('goes to a new subscription only after the writes of the one before', async () => {
      const source = new Subject<string>();
      const counted = source.pipe(count(), job({ storage: slow() }));
      const first = watch(counted);
      await barriers.checkpoint();
      source.next('a');
      void barriers.checkpoint();
      first.unsubscribe();
      const second = collect(counted);
      source.next('a');
      source.complete();
      expect(await second).to.deep.equal(['a2']);
    });
  });

  it('refuses bad options', async () => {
    const bad = [
      { storage: '.state' },
      { interval: 0 },
      { retain: 0 },
      { barriers: 5 },
      { onComplete: 'stop' },
      { renamedUids: { a: 'b', b: 'a' } },
    ];
    for (const options of bad) await failure(EMPTY.pipe(job(options as never)), 'BAD_OPTION', Object.keys(options)[0]);
    await failure(EMPTY.pipe(checkpointable(undefined as never)), 'BAD_OPTION', 'options');
  });
});

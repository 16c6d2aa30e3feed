import { expect } from 'chai';
import {
  bufferCount,
  delay,
  distinct,
  filter,
  map,
  merge,
  NEVER,
  of,
  pairwise,
  pipe,
  scan,
  startWith,
  take,
  timer,
} from 'rxjs';
import {
  assignTimestamps,
  checkpointable,
  fork,
  keyBy,
  keyedCoProcess,
  keyedProcess,
  keyedScan,
  keyedTimeout,
  mapAsync,
  memoryStorage,
  operatorProcess,
  sideOutput,
  transactionalSink,
  valueState,
} from '../../operators/index.js';
import { checkRecovery } from '../../tools/testing/index.js';
import { failure, turn } from '../support/collect.js';

const words = ['to', 'be', 'to', 'be'];
const count = () =>
  pipe(
    keyBy((word) => word),
    keyedScan((n) => n + 1, 0, { uid: 'count' }),
    map(({ key, value }) => `${key} ${value}`),
  );
const sum = () => scan((total, n) => total + n, 0);
const later = (options = {}) => mapAsync((value) => turn().then(() => value), { uid: 'later', ...options });

describe('checkRecovery', () => {
  it('sees a difference under a symbol, or in a property added to an array', async () => {
    const total = Symbol('total');
    for (const [path, wrap] of [
      ['value.row[Symbol(total)]', (n) => ({ row: { [total]: n } })],
      ['value[0].total', (n) => [Object.assign([], { total: n })]],
    ] as const) {
      await failure(checkRecovery(pipe(sum(), map(wrap)), [5, 6]), 'RECOVERY_DIFFERS', `${path}: 11`, `${path}: 6`);
      await checkRecovery(map(wrap), [5, 6]);
    }
  });

  it('returns the results of a pipeline that recovers', async () => {
    expect(await checkRecovery(count(), words)).to.deep.equal(['to 1', 'be 1', 'to 2', 'be 2']);
    expect(await checkRecovery(count(), [])).to.deep.equal([]);
  });

  it('builds the pipeline once unbroken, and twice for each position', async () => {
    let builds = 0;
    const counted = (words$) => (builds++, words$.pipe(count()));
    await checkRecovery(counted, words);
    expect(builds).to.equal(1 + 2 * 5);
    builds = 0;
    await checkRecovery(counted, words, { every: 2 });
    expect(builds).to.equal(1 + 2 * 3);
  });

  it('finds a stock scan, and shows the first difference', async () => {
    const { message } = await failure(checkRecovery(sum(), [5, 6, 7]), 'RECOVERY_DIFFERS', 'scan');
    expect(message.split('\n').slice(0, 3)).to.deep.equal([
      'checkRecovery: a crash after record 1 of 3 (5) changes the results. The first difference is result 2:',
      '  without the crash: 11',
      '  with the crash:    6',
    ]);
  });

  for (const [name, hidden] of Object.entries({
    distinct: distinct(),
    pairwise: pairwise(),
    bufferCount: bufferCount(2),
    take: take(2),
    startWith: startWith('first'),
  })) {
    it(`finds ${name}`, () => failure(checkRecovery(pipe(hidden, map(String), count()), words), 'RECOVERY_DIFFERS'));
  }

  it('finds a variable in the pipeline function', async () => {
    const numbered = (words$) => {
      let n = 0;
      return words$.pipe(map(() => ++n));
    };
    await failure(checkRecovery(numbered, words), 'RECOVERY_DIFFERS', 'after record 1 of 4');
  });

  it('tells a pipeline that does not repeat from one that does not recover', async () => {
    let n = 0;
    await failure(
      checkRecovery(
        map(() => ++n),
        words,
      ),
      'NOT_REPEATABLE',
      'the first run:     1',
    );
  });

  it('compares results as they were when emitted', async () => {
    const list = keyedScan((all, n) => (all.push(n), all), [], { uid: 'list' });
    const results = await checkRecovery(
      pipe(
        keyBy(() => 'all'),
        list,
      ),
      [1, 2],
    );
    expect(results.map(({ value }) => value)).to.deep.equal([[1], [1, 2]]);
  });

  it('compares timestamps', async () => {
    const stamped = (words$) => {
      let at = 0;
      return words$.pipe(assignTimestamps(() => ++at));
    };
    await failure(checkRecovery(stamped, words), 'RECOVERY_DIFFERS', '"be" @2', '"be" @1');
  });

  it('reports state that cannot be restored, with the cause', async () => {
    const codec = { encode: String, decode: () => JSON.parse('{') };
    const pipeline = pipe(
      keyBy(String),
      keyedScan((n) => n + 1, 0, { uid: 'count', codec }),
    );
    const error = await failure(
      checkRecovery(pipeline, words),
      'RECOVERY_DIFFERS',
      'record 1 of 4',
      'makes the job fail',
    );
    expect(error.cause).to.have.property('code', 'MIGRATION_FAILED');
  });

  it('moves the clock between records, and on to the timers that a job waits for', async () => {
    const offline = (pendingTimers) =>
      pipe(
        keyBy(String),
        keyedTimeout(15, { uid: 'offline', pendingTimers }),
        map(({ key }) => key),
      );
    expect(await checkRecovery(offline('drop'), ['a', 'b', 'b', 'c'], { tick: 10 })).to.deep.equal(['a', 'b']);
    expect(await checkRecovery(offline('wait'), ['b', 'a'])).to.deep.equal(['a', 'b']);
  });

  it('takes two inputs as branches of one list', async () => {
    const priced = (records$) => {
      const all$ = records$.pipe(fork());
      const only = (type) =>
        all$.pipe(
          filter((record) => typeof record === type),
          keyBy(() => 'tea'),
        );
      return only('string').pipe(
        keyedCoProcess(only('number'), {
          uid: 'priced',
          state: { price: valueState() },
          processElement1: (name, { state }, out) => out.collect(`${name} pays ${state.price.value()}`),
          processElement2: (price, { state }) => state.price.update(price),
        }),
      );
    };
    expect(await checkRecovery(priced, [2, 'Ann', 3, 'Bo'])).to.deep.equal(['Ann pays 2', 'Bo pays 3']);
  });

  it('takes a side output that is declared outside the pipeline function', async () => {
    const repeats = sideOutput();
    const firsts = keyedProcess({
      uid: 'firsts',
      state: { seen: valueState() },
      sideOutputs: [repeats],
      processElement(word, { state, output }, out) {
        if (state.seen.value()) output(repeats, `${word} again`);
        else out.collect(word);
        state.seen.update(true);
      },
    });
    const both = (words$) => merge(repeats, words$.pipe(keyBy(String), firsts));
    expect(await checkRecovery(both, words)).to.deep.equal(['to', 'be', 'to again', 'be again']);
  });

  describe('with asynchronous steps', () => {
    it('passes a pipeline that recovers, and makes calls in flight again', async () => {
      let calls = 0;
      const lookUp = mapAsync((word) => (calls++, timer(1).pipe(map(() => word))), { uid: 'look-up' });
      expect(await checkRecovery(pipe(lookUp, count()), ['to', 'to'])).to.deep.equal(['to 1', 'to 2']);
      // Two for each of six runs, one more for each of two crashes in flight, and two overruns.
      expect(calls).to.equal(2 * 6 + 2 + 2);
    });

    it('finds a scan between mapAsync and an operator that emits only at the end', async () => {
      const highest = keyedProcess({
        uid: 'highest',
        state: { last: valueState() },
        processElement(n, { state, timers }) {
          state.last.update(n);
          timers.registerEventTime(100);
        },
        onTimer: (_time, { state }, out) => out.collect(state.last.value()),
      });
      const pipeline = pipe(
        assignTimestamps((n) => n),
        later(),
        sum(),
        keyBy(() => 'all'),
        highest,
      );
      await failure(checkRecovery(pipeline, [1, 2, 3]), 'RECOVERY_DIFFERS', 'without the crash: 6 @100', '5 @100');
    });

    it('finds a call whose work a crash in flight loses', async () => {
      const claimed = new Set();
      const once = (records$) => {
        const claim = (word) => (claimed.has(word) ? of() : (claimed.add(word), turn().then(() => word)));
        const fresh = operatorProcess({
          uid: 'fresh',
          initializeState: ({ restored }) => void (restored || claimed.clear()),
          processElement: (word, _ctx, out) => out.collect(word),
        });
        return records$.pipe(fresh, mapAsync(claim, { uid: 'claim' }));
      };
      await failure(checkRecovery(once, ['a']), 'RECOVERY_DIFFERS', 'with the crash:    nothing');
    });

    it('waits for an asynchronous sink', async () => {
      const sink = transactionalSink({ uid: 'sink', begin: () => turn().then(() => 1), write: turn, commit: turn });
      expect(await checkRecovery(pipe(later(), count(), sink), ['to', 'to'])).to.deep.equal(['to 1', 'to 2']);
    });

    it('can leave the order out, and still counts each result', async () => {
      let builds = 0;
      const either = (records$) => {
        const all$ = records$.pipe(fork());
        const branches = [all$, all$.pipe(map((n) => -n))];
        return merge(...(builds++ % 3 === 0 ? branches : branches.reverse()));
      };
      expect(await checkRecovery(either, [1, 2], { ordered: false })).to.deep.equal([1, -1, 2, -2]);
      await failure(checkRecovery(distinct(), [1, 1], { ordered: false }), 'RECOVERY_DIFFERS', 'crash: nothing');
    });

    it('names an asynchronous stock operator', () =>
      failure(checkRecovery(pipe(delay(1), count()), words), 'RECORD_OUT_OF_BAND', 'mapAsync'));

    it('gives up on a call that never ends', () =>
      failure(
        checkRecovery(
          mapAsync(() => NEVER, { uid: 'stuck' }),
          [1],
          { timeout: 5 },
        ),
        'TEST_TIMEOUT',
        '5 ms',
      ));
  });

  it('refuses what it cannot check', async () => {
    await failure(checkRecovery(checkpointable({ storage: memoryStorage() }), words), 'BAD_OPTION', 'Leave it out');
    await failure(
      checkRecovery(
        pipe(
          keyBy(String),
          keyedScan((n) => n, 0),
        ),
        words,
      ),
      'MISSING_UID',
    );
    await failure(
      checkRecovery(() => undefined, words),
      'BAD_OPTION',
      'an Observable',
    );
    await failure(checkRecovery(count(), of(1)), 'BAD_OPTION', 'an array');
    await failure(checkRecovery(count(), words, { every: 0 }), 'BAD_OPTION', 'every');
  });
});

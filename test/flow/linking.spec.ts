import { expect } from 'chai';
import * as rx from 'rxjs';
import sinon from 'sinon';
import {
  assignTimestamps,
  BarrierSubject,
  broadcastProcess,
  checkpointable,
  keyBy,
  keyedCoProcess,
  keyedProcess,
  mapAsync,
  mapState,
  memoryStorage,
  replayableFrom,
  sideInput,
  transactionalSink,
  type Collector,
} from '../../operators/index.js';
import { collect, expectError, failure, turn, watch } from '../support/collect.js';
import { alarmAfter, count, showTime } from '../support/probes.js';

function coProcessed(a: rx.Observable<number>, b: rx.Observable<number>): rx.Observable<number> {
  const pass = (n: number, _ctx: unknown, out: Collector<number>) => out.collect(n);
  const options = { uid: 'both', processElement1: pass, processElement2: pass };
  return a.pipe(keyBy(Number), keyedCoProcess(b.pipe(keyBy(Number)), options));
}

describe('time through stock operators', () => {
  const timed = (source: rx.Observable<number>) => source.pipe(assignTimestamps(Number));
  const subjects = () => [new rx.Subject<number>(), new rx.Subject<number>()];
  const send = (subject: rx.Subject<number>, ...values: number[]) => values.forEach((value) => subject.next(value));

  afterEach(() => sinon.restore());

  it('is the minimum over merged streams, synchronous ones too', async () => {
    const output = await collect(rx.merge(timed(rx.of(10, 20)), timed(rx.of(1, 2))).pipe(showTime()));
    expect(output).to.deep.equal(['10@10/-', '20@20/-', '1@1/-', '2@2/0']);
  });

  it('goes on when take drops one of the merged streams', () => {
    const [a, b] = subjects();
    const seen = watch(rx.merge(timed(a), timed(b).pipe(rx.take(1))).pipe(alarmAfter(1)));
    send(a, 10, 20);
    send(b, 1);
    expect(seen.values).to.deep.equal([10, 20, 1, '!2', '!11']);
  });

  it('follows switchMap to the next stream', () => {
    const [[a, b], choice] = [subjects(), new rx.Subject<rx.Observable<number>>()];
    const seen = watch(choice.pipe(rx.switchMap(timed), alarmAfter(1)));
    choice.next(a);
    send(a, 10);
    choice.next(b);
    send(b, 20);
    expect(seen.values).to.deep.equal([10, 20, '!11']);
  });

  it('goes on after retry or catchError has replaced a stream', () => {
    for (const recover of [
      rx.retry<number>(),
      rx.catchError<number, rx.Observable<number>>((_error, again) => again),
    ]) {
      const [a] = subjects();
      const flaky = a.pipe(rx.tap((n) => n < 0 && JSON.parse('{')));
      const seen = watch(timed(flaky).pipe(recover, alarmAfter(1)));
      send(a, 10, -1, 20);
      expect(seen.values).to.deep.equal([10, 20, '!11']);
    }
  });

  it('does not end between the parts of concat', async () => {
    const output = rx.concat(timed(rx.of(10)), timed(rx.of(11, 30))).pipe(alarmAfter(5));
    expect(await collect(output)).to.deep.equal([10, 11, 30, '!15', '!16', '!35']);
  });

  it('reaches the second subscriber of share() with its first record', () => {
    const [a] = subjects();
    const shared = timed(a).pipe(rx.share());
    const [one, two] = [watch(shared.pipe(alarmAfter(1))), watch(shared.pipe(alarmAfter(1)))];
    send(a, 10, 20);
    expect([one.values, two.values]).to.deep.equal([0, 1].map(() => [10, 20, '!11']));
  });

  it('warns, naming fork, when a shared stream joins behind the watermark', () => {
    const warn = sinon.stub(console, 'warn');
    const [a, b] = subjects();
    const shared = timed(b).pipe(rx.share());
    watch(shared);
    watch(rx.merge(timed(a), shared).pipe(showTime()));
    send(a, 100);
    send(b, 1, 2);
    sinon.assert.calledOnceWithMatch(warn, /fork\(\).*LINKED_LATE/);
  });

  it('warns too when the shared stream is a second input', () => {
    const warn = sinon.stub(console, 'warn');
    const [a, b] = subjects();
    const shared = timed(b).pipe(rx.share());
    watch(shared);
    watch(coProcessed(timed(a), shared));
    send(a, 100);
    send(b, 1);
    sinon.assert.calledOnceWithMatch(warn, /LINKED_LATE/);
  });

  it('is not held back by a loop, whose callbacks never nest', () => {
    const [[a, feedback], calls] = [subjects(), [] as string[]];
    const doubling = keyedProcess({
      processElement(n: number, { watermark }, out: Collector<number>) {
        calls.push(`(${n}/${watermark}`);
        if (n % 10 === 0) out.collect(n + 1);
        calls.push(')');
      },
    });
    watch(
      rx.merge(timed(a), feedback).pipe(
        keyBy(() => 0),
        doubling,
        rx.tap(feedback),
      ),
    );
    send(a, 10, 20, 30);
    expect(calls.join('')).to.equal('(10/-Infinity)(11/-Infinity)(20/9)(21/9)(30/19)(31/19)');
  });

  it('does not link a pipeline that a callback subscribes to', () => {
    const [a, b] = subjects();
    const seen = watch(
      timed(a).pipe(
        rx.tap(() => watch(timed(b))),
        alarmAfter(1),
      ),
    );
    send(a, 10, 20);
    expect(seen.values).to.deep.equal([10, 20, '!11']);
  });

  it('refuses what the other side of combineLatest sets off, unless that is a sideInput', () => {
    const [a, settings] = subjects();
    const run = (other: rx.Observable<number>) => watch(rx.combineLatest([timed(a), other]).pipe(showTime()));
    const [unmarked, marked] = [run(settings), run(settings.pipe(sideInput()))];
    send(a, 10);
    send(settings, 1);
    send(a, 20);
    expectError(unmarked.error, 'RECORD_OUT_OF_BAND', 'mapAsync', 'sideInput');
    expect(marked.values).to.deep.equal(['10,1@-/9', '20,1@20/9']);
  });

  it('lets an asynchronous operator be where time makes no difference', async () => {
    const output = timed(rx.of(1, 1)).pipe(rx.map(String), rx.delay(1), count());
    expect(await collect(output)).to.deep.equal(['11', '12']);
  });

  it('refuses a record that lost its time further upstream', () =>
    failure(timed(rx.of(1)).pipe(rx.map(String), rx.delay(1), count(), showTime()), 'RECORD_OUT_OF_BAND'));

  it('refuses a record that shareReplay has parted from its time', async () => {
    const [a] = subjects();
    const shared = timed(a).pipe(rx.shareReplay(1));
    watch(shared);
    send(a, 10);
    const timer = keyedProcess({ processElement: (n: number, { timers }) => timers.registerEventTime(n) });
    await failure(
      shared.pipe(
        keyBy(() => 0),
        timer,
      ),
      'NO_EVENT_TIME',
    );
  });
});

describe('a job with stock operators', () => {
  it('fails at once under retry after a record out of band, and says what that means', async () => {
    let runs = 0;
    const job = replayableFrom([1], { uid: 'source' }).pipe(
      rx.tap({ subscribe: () => runs++ }),
      rx.delay(1),
      checkpointable({ storage: memoryStorage() }),
      rx.retry(5),
    );
    await failure(job, 'RECORD_OUT_OF_BAND', 'checkpoints may lack records');
    expect(runs).to.equal(1);
  });

  it('may have asynchronous operators before a source that is not replayed', async () => {
    const job = rx.of('a').pipe(rx.delay(1), count(), checkpointable({ storage: memoryStorage() }));
    expect([await collect(job), await collect(job)]).to.deep.equal([['a1'], ['a2']]);
  });

  const late: Record<string, (source: rx.Observable<string>) => rx.Observable<string>> = {
    groupBy: rx.pipe(rx.groupBy(String), rx.mergeMap(count())),
    'concat after an asynchronous stream': (source) =>
      rx.concat(rx.from(turn()).pipe(rx.ignoreElements()), source.pipe(count())),
    subscribeOn: rx.pipe(count(), rx.subscribeOn(rx.asapScheduler)),
    'a Subject': (source) => {
      const bus = new rx.Subject<string>();
      source.pipe(count()).subscribe(bus);
      return bus;
    },
    'share() that was already running': (source) => {
      const shared = source.pipe(count(), rx.share());
      shared.subscribe();
      return shared;
    },
  };
  for (const [name, place] of Object.entries(late)) {
    it(`refuses state that it could not save, behind ${name}`, async () => {
      const source = new rx.Subject<string>();
      const seen = watch(place(source).pipe(checkpointable({ storage: memoryStorage() })));
      await turn();
      await turn();
      source.next('a');
      expectError(seen.error, 'OUTSIDE_JOB', 'withState "count"');
    });
  }

  it('saves an operator behind share() that it was the first to subscribe to', async () => {
    const [source, options] = [new rx.Subject<string>(), { storage: memoryStorage(), barriers: new BarrierSubject() }];
    const shared = source.pipe(count(), rx.share());
    for (const expected of ['a1', 'a2']) {
      const seen = watch(rx.merge(shared, shared).pipe(checkpointable(options)));
      source.next('a');
      await options.barriers.stop();
      expect(seen.values).to.deep.equal([expected, expected]);
    }
  });

  it('drains a branch behind share() that has had no record in this run', async () => {
    const storage = memoryStorage();
    const job = (onComplete?: 'suspend') => {
      const shared = replayableFrom([10], { uid: 'source' }).pipe(assignTimestamps(Number), rx.share());
      const branches = rx.merge(shared.pipe(alarmAfter(1, 'one')), shared.pipe(alarmAfter(2, 'two')));
      return collect(branches.pipe(checkpointable({ storage, onComplete })));
    };
    expect([await job('suspend'), await job()]).to.deep.equal([
      [10, 10],
      ['!11', '!12'],
    ]);
  });

  it('gives what a stop with drain sets free to every branch behind share()', async () => {
    const barriers = new BarrierSubject();
    const shared = rx.concat(rx.of('a'), rx.NEVER).pipe(
      mapAsync((value) => turn().then(() => value), { uid: 'call' }),
      rx.share(),
    );
    const branches = rx.merge(shared.pipe(count('one')), shared.pipe(count('two')));
    const seen = watch(branches.pipe(checkpointable({ storage: memoryStorage(), barriers })));
    await barriers.stop({ drain: true });
    expect(seen.values).to.deep.equal(['a1', 'a1']);
  });

  for (const [name, join] of Object.entries({ merge: rx.merge<[number, number]>, keyedCoProcess: coProcessed })) {
    describe(`with a slow and a fast stream in ${name}`, () => {
      function start() {
        const [slow, fast, destroy] = [0, 1, 2].map(() => new rx.Subject<number>());
        const [a, b] = [slow, fast].map((source) => source.pipe(rx.takeUntil(destroy), assignTimestamps(Number)));
        const job = checkpointable({ storage: memoryStorage(), onWarning() {} });
        const seen = watch(join(a, b).pipe(alarmAfter(5), job));
        slow.next(10);
        fast.next(100);
        return { slow, destroy, seen };
      }

      it('does not let time leap when one signal ends both', async () => {
        const { destroy, seen } = start();
        destroy.next(0);
        await turn();
        expect(seen).to.deep.include({ values: [10, 100], completed: true });
      });

      it('nor while the fast one finishes its calls', async () => {
        const [slow, fast, destroy, answer] = [0, 1, 2, 3].map(() => new rx.Subject<number>());
        const [a, b] = [slow, fast].map((source) => source.pipe(rx.takeUntil(destroy), assignTimestamps(Number)));
        const called = b.pipe(mapAsync(() => answer, { uid: 'call' }));
        const job = checkpointable({ storage: memoryStorage(), onWarning() {} });
        const seen = watch(join(a, called).pipe(alarmAfter(5), job));
        slow.next(10);
        fast.next(100);
        destroy.next(0);
        await turn();
        answer.complete();
        await turn();
        expect(seen).to.deep.include({ values: [10], completed: true });
      });

      it('goes on with the fast one when only the slow one ends', async () => {
        const { slow, seen } = start();
        slow.complete();
        await turn();
        expect(seen.values).to.deep.equal([10, 100, '!15']);
      });
    });
  }

  it('lets no watermark overtake the records that wait for a restore', async () => {
    const [source, storage] = [new rx.Subject<number>(), memoryStorage()];
    const running = source.pipe(assignTimestamps(Number), rx.share());
    const slow = transactionalSink({ uid: 'slow', open: turn, begin: () => 0, write() {}, commit() {} });
    const withRules = broadcastProcess(rx.of('rule'), {
      uid: 'rules',
      broadcastState: { rules: mapState() },
      processBroadcastElement() {},
      processElement: (n: number, { watermark }, out: Collector<string>) => out.collect(`${n}/${watermark}`),
    });
    watch(running);
    const seen = watch(running.pipe(withRules, slow, checkpointable({ storage })));
    for (const n of [10, 20]) source.next(n);
    await turn();
    await turn();
    expect(seen.values).to.deep.equal(['10/-Infinity', '20/9']);
  });

  it('fails when a replayable source does, even with retry inside the job', () => {
    const source = replayableFrom([1, 2], { uid: 'source' }).pipe(rx.tap((n) => n === 2 && JSON.parse('{')));
    return failure(source.pipe(rx.retry(1), checkpointable({ storage: memoryStorage() })), 'OUTSIDE_JOB', 'retry');
  });
});

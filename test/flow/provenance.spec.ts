import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { expect } from 'chai';
import * as rx from 'rxjs';
import sinon from 'sinon';
import { fileSource } from '../../connectors/node/index.js';
import {
  assignTimestamps,
  checkpointable,
  connectBroadcast,
  fork,
  keyBy,
  keyedProcess,
  mapAsync,
  mapState,
  memoryStorage,
  replayableFrom,
  sideInput,
  sideOutput,
  type Collector,
} from '../../operators/index.js';
import { collect, expectError, failure, turn, watch } from '../support/collect.js';
import { alarmAfter, count, showTime } from '../support/probes.js';

type Stream = rx.Observable<number>;

const timed = (source: Stream) => source.pipe(assignTimestamps(Number));
const subjects = () => [0, 1, 2].map(() => new rx.Subject<number>());
const history = (...values: number[]) => replayableFrom(values, { uid: 'history' });
const job = <T>(storage = memoryStorage()) => checkpointable<T>({ storage });

describe('whatever surrounds our operators', () => {
  let warn: sinon.SinonStub;
  const warnings = () => warn.args.map(([message]) => /\[(\w+)\]$/.exec(message)![1]);
  beforeEach(() => (warn = sinon.stub(console, 'warn')));
  afterEach(() => sinon.restore());

  describe('a timestamp', () => {
    const calling = (callback: (n: number, out: Collector<number>) => void) =>
      rx.pipe(
        keyBy((_: number) => 0),
        keyedProcess({ processElement: (n: number, _ctx, out: Collector<number>) => callback(n, out) }),
      );

    const senders: Record<string, (bus: rx.Subject<number>) => (source: Stream) => Stream> = {
      processElement: (bus) =>
        rx.pipe(
          timed,
          calling((n, out) => (n === 10 ? out.collect(n) : bus.next(n))),
        ),
      "assignTimestamps' function": (bus) => assignTimestamps((n) => (n === 20 && bus.next(n), n)),
      "mapAsync's function": (bus) =>
        rx.pipe(
          timed,
          mapAsync((n) => (n === 20 && bus.next(n), [n])),
        ),
    };
    for (const [name, sender] of Object.entries(senders)) {
      it(`is not an earlier record's, for what ${name} sends to a Subject`, () => {
        const [bus] = subjects();
        const seen = watch(bus.pipe(showTime()));
        watch(rx.of(10, 20).pipe(sender(bus)));
        expect(seen.values).to.deep.equal(['20@-/9']);
      });
    }

    it('is that of a result which the callback has just emitted, with a warning', () => {
      const [bus] = subjects();
      const seen = watch(bus.pipe(showTime()));
      watch(timed(rx.of(10, 20)).pipe(calling((n, out) => (out.collect(n), bus.next(n)))));
      expect([seen.values, warnings()]).to.deep.equal([['10@10/-', '20@20/9'], ['BORROWED_TIMESTAMP']]);
    });

    it("is the last record's for what comes at completion, with a warning only where time is read", async () => {
      const ended = timed(rx.of(10)).pipe(rx.endWith(99));
      await collect(ended.pipe(rx.map(String), count()));
      await collect(ended.pipe(timed, showTime()));
      expect(warnings()).to.deep.equal([]);
      expect(await collect(ended.pipe(showTime()))).to.deep.equal(['10@10/-', '99@10/9']);
      expect(warnings()).to.deep.equal(['BORROWED_TIMESTAMP']);
    });
  });

  describe('the end of time', () => {
    /** It stays open after its data has ended, so it tells of that by a watermark. */
    const openRules = (uid?: string) =>
      rx.pipe(
        keyBy((_: number) => 0),
        connectBroadcast(rx.NEVER, {
          uid,
          broadcastState: { rules: mapState() },
          processBroadcastElement() {},
          processElement: (n: number, _ctx, out: Collector<number>) => out.collect(n),
        }),
      );
    const withOpenRules = (source: Stream, uid?: string) => timed(source).pipe(openRules(uid));

    it('does not cross a bus to an assignTimestamps', () => {
      const [bus] = subjects();
      const seen = watch(timed(bus).pipe(alarmAfter(100)));
      withOpenRules(rx.of(10)).subscribe(bus);
      bus.next(20);
      expect(seen.values).to.deep.equal([10, 20]);
    });

    it('does not cross a bus that does not complete with it, and holds no later sender back', () => {
      const [bus, live] = subjects();
      const seen = watch(bus.pipe(alarmAfter(15)));
      for (const sender of [withOpenRules(rx.of(10)), timed(live)]) sender.subscribe((n) => bus.next(n));
      for (const n of [20, 30]) live.next(n);
      expect([seen.values, warnings()]).to.deep.equal([[10, 20, 30, '!25'], []]);
    });

    it('reaches every branch of share(), and passes a second assignTimestamps', () => {
      const [source] = subjects();
      const shared = withOpenRules(source).pipe(rx.share());
      const branches = [timed(shared), shared, timed(shared)].map((branch) => watch(branch.pipe(alarmAfter(5))));
      source.next(10);
      source.complete();
      expect(branches.map(({ values }) => values.join())).to.deep.equal(['10,!15', '10,!15', '10,!15']);
    });

    it('is withheld with a warning where a job stays open', () => {
      const seen = watch(withOpenRules(rx.of(10), 'rules').pipe(alarmAfter(5), job()));
      expect([seen.values, seen.completed, warnings()]).to.deep.equal([[10], false, ['TIMERS_SUSPENDED']]);
      seen.unsubscribe();
    });

    it('does not draw nearer for a job that has stopped listening to a bus', () => {
      const [source, bus, destroy] = subjects();
      timed(source).subscribe(bus);
      const seen = watch(bus.pipe(rx.takeUntil(destroy), openRules('rules'), alarmAfter(5), job()));
      source.next(10);
      destroy.next(0);
      source.next(20);
      expect(seen.values).to.deep.equal([10]);
      seen.unsubscribe();
    });

    it('stops at an assignTimestamps that has had other data, and is warned of where that comes only later', () => {
      for (const before of [true, false]) {
        const [backfill, live] = subjects();
        const seen = watch(timed(rx.merge(withOpenRules(backfill), live)).pipe(alarmAfter(100)));
        backfill.next(10);
        if (before) live.next(20);
        backfill.complete();
        live.next(30);
        if (before) expect([seen.values, warnings()]).to.deep.equal([[10, 20, 30], []]);
        else expect(warnings()).to.deep.equal(['TIME_ENDED']);
      }
    });
  });

  describe('a job that takeUntil ends keeps its timers', () => {
    function start(input: (live: Stream) => Stream, storage = memoryStorage()) {
      const [live, destroy] = subjects();
      const seen = watch(input(live).pipe(rx.takeUntil(destroy), timed, alarmAfter(100), job(storage)));
      return { live, destroy, seen };
    }
    const withHistory = (live: Stream) => rx.merge(history(1), live.pipe(sideInput()));

    it('when the end of an unrelated source sets it off', () => {
      const { live, destroy, seen } = start(rx.identity);
      live.next(10);
      history(1).subscribe({ error() {}, complete: () => destroy.next(0) });
      expect(seen).to.deep.include({ values: [10], completed: true });
    });

    it('when another job has fed its Subject, even one whose end sets it off', () => {
      const { live, destroy, seen } = start(rx.identity);
      history(1)
        .pipe(job())
        .subscribe({ next: (n) => live.next(n), error() {}, complete: () => destroy.next(0) });
      expect(seen).to.deep.include({ values: [1], completed: true });
    });

    it('when a side input is merged with its history, also in a run in which that has been silent', () => {
      const storage = memoryStorage();
      const first = start(withHistory, storage);
      first.live.next(10);
      first.destroy.next(0);
      const second = start(withHistory, storage);
      second.destroy.next(0);
      const third = start(withHistory, storage);
      third.live.complete();
      const runs = [first, second, third].map(({ seen }) => [seen.values, seen.completed]);
      expect(runs).to.deep.equal([
        [[1, 10], true],
        [[], true],
        [[], true],
      ]);
    });
  });

  it('a job keeps its timers when a silent side input is cut off before its history ends', async () => {
    const [live, destroy] = subjects();
    const slow = history(1).pipe(mapAsync((n) => turn().then(() => n), { uid: 'slow' }));
    const output = collect(
      timed(rx.merge(slow, live.pipe(sideInput(), rx.takeUntil(destroy)))).pipe(alarmAfter(5), job()),
    );
    destroy.next(0);
    expect(await output).to.deep.equal([1]);
  });

  describe('a job still drains at the end of its history', () => {
    const settings = new rx.BehaviorSubject(0).pipe(sideInput());
    const sources: Record<string, Stream> = {
      'with settings as a side input': timed(history(1).pipe(rx.withLatestFrom(settings, (n) => n))),
      'under a takeUntil of a side input': timed(history(1).pipe(rx.takeUntil(rx.NEVER.pipe(sideInput())))),
      'with timestamps given inside groupBy': history(1).pipe(rx.groupBy(Number), rx.mergeMap(timed)),
      'merged with settings as a side input': timed(
        rx.merge(history(1).pipe(rx.withLatestFrom(settings, (n) => n)), rx.EMPTY),
      ),
      'merged with a fixed side input': timed(rx.merge(history(), rx.of(1).pipe(sideInput()))),
      'when an untimed side input ends later': rx.merge(
        timed(history(1)),
        rx.timer(1).pipe(rx.ignoreElements(), sideInput()),
      ),
    };
    for (const [name, source] of Object.entries(sources))
      it(name, async () => expect(await collect(source.pipe(alarmAfter(5), job()))).to.deep.equal([1, '!6']));
  });

  describe('a replayed job', () => {
    const running = (other: Stream) => watch(rx.merge(history(), rx.NEVER, other).pipe(job()));

    it('refuses a record that comes through an operator of ours inside an asynchronous mergeMap', async () => {
      for (const ours of [timed, fork<number>()]) {
        const fetched = history(1).pipe(rx.mergeMap((id) => rx.from(Promise.resolve(id)).pipe(ours)));
        await failure(fetched.pipe(job()), 'RECORD_OUT_OF_BAND');
      }
    });

    it('takes one whose mergeMap is synchronous, or is set off by a side input', async () => {
      const inner = rx.mergeMap((n: number) => timed(rx.of(n)));
      expect(await collect(history(1, 2).pipe(inner, job()))).to.deep.equal([1, 2]);
      const [commands] = subjects();
      const seen = running(commands.pipe(sideInput(), inner));
      commands.next(3);
      expect(seen).to.deep.include({ values: [3], error: undefined });
    });

    const senders: Record<string, (bus: rx.Subject<number>) => Stream> = {
      'another job': (bus) => history(1).pipe(job(), rx.tap(bus)),
      'a pipeline with no state': (bus) => timed(rx.of(1)).pipe(rx.tap(bus)),
      "another pipeline's side input": (bus) => timed(rx.of(1).pipe(sideInput())).pipe(rx.tap(bus)),
      'the subscription of another pipeline': (bus) => timed(rx.of(1).pipe(rx.tap(bus))),
    };
    for (const [name, sender] of Object.entries(senders)) {
      it(`refuses what ${name} sends on its bus`, () => {
        const [bus] = subjects();
        const seen = running(bus);
        watch(sender(bus));
        expectError(seen.error, 'RECORD_OUT_OF_BAND');
      });
    }

    it('warns of a job that is piped into it', () => {
      const seen = running(history(1).pipe(job()));
      expect([seen.values, warnings()]).to.deep.equal([[1], ['RECORD_OUT_OF_BAND']]);
    });

    it('does not hold one refusal against another pipeline', async () => {
      const asJob = job<number>();
      await failure(history(1).pipe(rx.delay(1), asJob), 'RECORD_OUT_OF_BAND');
      expect(await collect(rx.of(2).pipe(asJob))).to.deep.equal([2]);
    });
  });

  describe('a record that takeWhile turns away', () => {
    async function twoRuns(source: Stream) {
      const storage = memoryStorage();
      const upTo = (last: number) =>
        collect(
          source.pipe(
            rx.takeWhile((n) => n <= last),
            job(storage),
          ),
        );
      return [await upTo(2), await upTo(9)];
    }

    it('is read again from replayable and from fileSource', async () => {
      const directory = mkdtempSync(join(tmpdir(), 'turned-away-'));
      writeFileSync(join(directory, 'in'), '1\n2\n3\n4\n');
      for (const source of [history(1, 2, 3, 4), fileSource(join(directory, 'in'), { uid: 'in', parse: Number })])
        expect(await twoRuns(source)).to.deep.equal([
          [1, 2],
          [3, 4],
        ]);
      rmSync(directory, { recursive: true });
      expect(warnings()).to.deep.equal([]);
    });

    it('is warned of once it has been through an operator', async () => {
      await twoRuns(timed(history(1, 2, 3, 4)));
      expect(warnings()).to.deep.equal(['RECORDS_DROPPED']);
    });

    it('is warned of behind a fork, and when another pipeline has seen it', async () => {
      const [bus] = subjects();
      watch(timed(bus));
      await twoRuns(history(1, 2, 3).pipe(fork()));
      await twoRuns(history(1, 2, 3).pipe(rx.tap((n) => bus.next(n))));
      expect(warnings()).to.deep.equal(['RECORDS_DROPPED', 'RECORDS_DROPPED']);
    });

    it('is not one that take has passed on to be consumed', async () => {
      const [storage, sent] = [memoryStorage(), [] as number[]];
      const batch = history(1, 2, 3, 4).pipe(
        rx.take(2),
        rx.tap((n) => sent.push(n)),
        rx.ignoreElements(),
        job(storage),
      );
      await collect(batch);
      await collect(batch);
      expect(sent).to.deep.equal([1, 2, 3, 4]);
    });

    it('is not the last one that take passes on', async () => {
      const storage = memoryStorage();
      const run = () => collect(history(1, 2, 3, 4).pipe(rx.take(2), job(storage)));
      expect([await run(), await run(), warnings()]).to.deep.equal([[1, 2], [3, 4], []]);
    });
  });

  describe('a pipeline that is subscribed to during the subscription of another', () => {
    const alongside = (subscribe: () => void, source: Stream) => rx.defer(() => (subscribe(), source));

    it('holds no time back if its values go nowhere, or through sideInput', () => {
      for (const subscribe of [
        () => timed(rx.NEVER).subscribe(),
        () => timed(rx.NEVER).pipe(sideInput()).subscribe(String),
      ]) {
        const seen = watch(alongside(subscribe, timed(rx.concat(rx.of(10, 20), rx.NEVER))).pipe(alarmAfter(1)));
        expect([seen.values, warnings()]).to.deep.equal([[10, 20, '!11'], []]);
      }
    });

    it('is warned of if it may hold time back, or becomes part of a job', () => {
      watch(alongside(() => timed(rx.NEVER).subscribe(String), rx.NEVER).pipe(alarmAfter(1)));
      watch(alongside(() => rx.NEVER.pipe(count()).subscribe(), rx.NEVER).pipe(job())).unsubscribe();
      expect(warnings()).to.deep.equal(['PIPELINE_CAPTURED', 'PIPELINE_CAPTURED']);
    });

    it('is warned of when it gains event time later', () => {
      const [bus] = subjects();
      watch(alongside(() => bus.pipe(showTime()).subscribe(String), rx.NEVER).pipe(alarmAfter(1)));
      expect(warnings()).to.deep.equal([]);
      timed(rx.of(1)).subscribe(bus);
      expect(warnings()).to.deep.equal(['PIPELINE_CAPTURED']);
    });

    it('is not warned of if it is a side output of that other', () => {
      const late = sideOutput<number>();
      const owner = rx.pipe(keyBy(Number), keyedProcess({ uid: 'owner', sideOutputs: [late], processElement() {} }));
      watch(alongside(() => late.subscribe(String), timed(rx.NEVER)).pipe(owner, job())).unsubscribe();
      expect(warnings()).to.deep.equal([]);
    });

    it('stays with a third pipeline whose switchMap has subscribed to it', () => {
      const [trigger, inner, events] = subjects();
      const third = watch(
        trigger.pipe(
          rx.switchMap(() => timed(inner)),
          alarmAfter(1),
        ),
      );
      const second = watch(alongside(() => trigger.next(0), timed(events)).pipe(alarmAfter(1)));
      for (const n of [10, 20]) events.next(n);
      for (const n of [1, 5]) inner.next(n);
      expect([second.values, third.values]).to.deep.equal([
        [10, 20, '!11'],
        [1, 5, '!2'],
      ]);
    });
  });

  describe('a subscription that waits until all is linked', () => {
    it('is warned of if a stock operator has let go of it by then', async () => {
      await collect(
        rx.of(1, 2).pipe(
          rx.switchMap((n) => timed(rx.of(n))),
          showTime(),
        ),
      );
      await collect(rx.of(1).pipe(rx.withLatestFrom(rx.of(10).pipe(fork())), showTime()));
      expect(warnings()).to.deep.equal(['NEVER_SUBSCRIBED', 'NEVER_SUBSCRIBED']);
    });

    it('is not warned of if the pipeline has failed', async () => {
      watch(
        rx
          .merge(
            timed(rx.NEVER),
            rx.throwError(() => new Error('early')),
          )
          .pipe(showTime()),
      );
      await turn();
      expect(warnings()).to.deep.equal([]);
    });

    it('keeps the order of synchronous forks', async () => {
      const forked = rx.of('a', 'b', 'c').pipe(rx.mergeMap((key) => rx.of(key).pipe(fork())));
      expect(await collect(forked.pipe(count()))).to.deep.equal(['a1', 'b1', 'c1']);
    });
  });
});

import { expect } from 'chai';
import { merge, NEVER, of, Subject, switchMap, take } from 'rxjs';
import sinon from 'sinon';
import {
  assignTimestamps,
  broadcastProcess,
  jobInspector,
  keyBy,
  keyedCoProcess,
  keyedProcess,
  keyedWindow,
  mapAsync,
  mapState,
  memoryStorage,
  replayableFrom,
  tumblingWindows,
} from '../../operators/index.js';
import { countUntilTimer, inspected, readings, stopJobs, timeOf } from './support.js';

const NOW = Date.UTC(2026, 0, 1);

/** Ten-second windows that count the readings of each key. */
function windowed(options = {}) {
  const source = readings();
  const count = { createAccumulator: () => 0, add: (sum) => sum + 1, getResult: (sum) => sum };
  const job = inspected(
    source.pipe(
      assignTimestamps(timeOf, options),
      keyBy((reading) => reading.key),
      keyedWindow(tumblingWindows(10_000), { uid: 'counts', aggregate: count }),
    ),
  );
  const send = (at: number, partition?: string) => source.next({ key: 'k', at, partition });
  return { ...job, send, why: () => job.inspector.explain('counts') };
}

describe('jobInspector: why has my window not fired?', () => {
  let clock: sinon.SinonFakeTimers;
  beforeEach(() => (clock = sinon.useFakeTimers({ now: NOW })));
  afterEach(() => {
    stopJobs();
    clock.restore();
  });

  const partitioned = { partitionBy: (reading) => reading.partition, partitions: ['A', 'B'] };

  it('names a silent partition', () => {
    const { send, why, seen, operator } = windowed(partitioned);
    send(1_000, 'A');
    send(12_000, 'A');
    expect(seen.values).to.deep.equal([]);
    expect(operator('counts').heldBackBy).to.deep.equal({
      operator: 'assignTimestamps',
      partition: 'B',
      reason: 'silent',
      path: ['assignTimestamps'],
    });
    expect(why()).to.equal(
      'keyedWindow "counts" has 2 event-time timers, the first due when its watermark reaches 9999. ' +
        'It has no watermark yet. Time is held back by partition "B" of assignTimestamps, which has sent nothing yet. ' +
        'Set idleTimeout there to go on without it while it is silent.',
    );
  });

  it('stops blaming a partition that has timed out', () => {
    const { send, why, seen, operator } = windowed({ ...partitioned, idleTimeout: 5_000 });
    send(1_000, 'A');
    clock.tick(3_000);
    send(12_000, 'A');
    expect(why()).to.include('partition "B"').and.include('after 5 s of silence');
    clock.tick(2_000);
    expect(seen.values.map(({ value }) => value)).to.deep.equal([1]);
    expect(operator('counts').heldBackBy).to.include({ partition: 'A', reason: 'behind' });
    clock.tick(3_000);
    expect(why()).to.include('Every input is idle').and.include('set advanceWhenIdle');
  });

  it('names the very timestamp that would fire it', () => {
    const { send, why, seen } = windowed({ maxOutOfOrderness: 3_000 });
    send(NOW + 4_000);
    expect(why()).to.equal(
      'keyedWindow "counts" has 1 event-time timer, due when its watermark reaches 2026-01-01T00:00:09.999Z. ' +
        'Its watermark is 2026-01-01T00:00:00.999Z, 9 s short. Time is held back by assignTimestamps until it sends ' +
        'a record stamped 2026-01-01T00:00:13.000Z or later (maxOutOfOrderness is 3 s). ' +
        'If the stream can go quiet, set advanceWhenIdle there to let time follow the clock.',
    );
    send(NOW + 12_999);
    expect(seen.values).to.have.length(0);
    send(NOW + 13_000);
    expect(seen.values).to.have.length(1);
  });

  it('blames a watermark function that returns nothing, and not the stream', () => {
    const { send, why } = windowed({ watermark: () => undefined });
    send(1_000);
    expect(why()).to.include('whose watermark function has returned nothing yet');
  });

  it('says when nothing has arrived', () => {
    expect(windowed().why()).to.include('has received no records').and.include('has sent nothing yet');
  });

  it('points to a timestamp from the future that has made records late', () => {
    const { send, why, operator } = windowed();
    for (const at of [NOW, NOW + 3 * 86_400_000, NOW + 1, NOW + 2]) send(at);
    expect(operator('counts').lateRecords).to.equal(2);
    expect(why()).to.include('2 records came too late. The watermark is 3 days ahead of the clock: maxFutureSkew');
  });

  it('points to timestamps in seconds', () => {
    const { send, why } = windowed();
    send(1_700_000_000);
    expect(why()).to.include('look like seconds');
  });

  it('follows the slowest of merged inputs through other operators, as they overtake each other', () => {
    const [left, right] = [readings(), readings()];
    const { operator, inspector } = inspected(
      merge(
        left.pipe(assignTimestamps(timeOf, { uid: 'left' })),
        right.pipe(
          assignTimestamps(timeOf, { uid: 'right' }),
          mapAsync((reading) => of(reading), { uid: 'enrich' }),
        ),
      ).pipe(countUntilTimer()),
    );
    left.next({ key: 'a', at: 50 });
    right.next({ key: 'a', at: 20 });
    expect(operator('counts').heldBackBy).to.deep.equal({
      operator: 'right',
      reason: 'behind',
      path: ['right', 'enrich'],
    });
    expect(inspector.explain('counts')).to.include('assignTimestamps "right"').and.include('Set idleTimeout');
    right.next({ key: 'a', at: 80 });
    expect(operator('counts').heldBackBy.path).to.deep.equal(['left']);
  });

  it('blames the slower of two inputs, and never one that has ended', () => {
    const [left, right] = [readings(), readings()];
    const keyed = (source, uid) =>
      source.pipe(
        assignTimestamps(timeOf, { uid }),
        keyBy((reading) => reading.key),
      );
    const ignore = () => undefined;
    const { operator } = inspected(
      keyed(left, 'left').pipe(
        keyedCoProcess(keyed(right, 'right'), { uid: 'both', processElement1: ignore, processElement2: ignore }),
      ),
    );
    left.next({ key: 'a', at: 50 });
    expect(operator('both').heldBackBy).to.include({ operator: 'right', reason: 'silent' });
    right.complete();
    clock.tick(1);
    expect(operator('both').heldBackBy).to.include({ operator: 'left', reason: 'behind' });
  });

  it('names a call that has not ended', () => {
    const source = readings();
    const { inspector } = inspected(
      source.pipe(
        assignTimestamps(timeOf),
        mapAsync(() => NEVER, { uid: 'enrich' }),
        countUntilTimer(),
      ),
    );
    source.next({ key: 'a', at: 50_000 });
    expect(inspector.explain('counts')).to.include('held back by mapAsync "enrich", where a call has not ended');
  });

  it('names rules that have not come', () => {
    const source = readings();
    const gate = broadcastProcess(NEVER, {
      uid: 'gate',
      broadcastState: { rules: mapState() },
      waitFor: 'first',
      processBroadcastElement: () => undefined,
      processElement: (reading, _context, out) => out.collect(reading),
    });
    const { inspector, operator } = inspected(source.pipe(assignTimestamps(timeOf), gate, countUntilTimer()));
    source.next({ key: 'a', at: 50_000 });
    expect(inspector.explain('counts')).to.include(
      'broadcastProcess "gate", which keeps its data until the rules are loaded',
    );
    expect(operator('gate').keys).to.be.undefined;
  });

  it('names the step downstream whose back-pressure has stopped the source', () => {
    const all = [1_000, 11_000, 21_000, 31_000].map((at) => ({ key: 'a', at }));
    const { inspector } = inspected(
      replayableFrom(all, { uid: 'source' }).pipe(
        assignTimestamps(timeOf),
        countUntilTimer(),
        mapAsync(() => NEVER, { uid: 'upload', capacity: 1 }),
      ),
    );
    expect(inspector.explain('counts')).to.include(
      'assignTimestamps, which is paused until mapAsync "upload" can take more',
    );
  });

  it('says when the stream with event time is gone', () => {
    const [feeds, source] = [new Subject<void>(), readings()];
    const { inspector } = inspected(
      feeds.pipe(
        switchMap(() => source.pipe(assignTimestamps(timeOf), take(1))),
        countUntilTimer(),
      ),
    );
    feeds.next();
    source.next({ key: 'a', at: 1 });
    expect(inspector.explain('counts')).to.include(
      'The stream that brought event time to keyedProcess "counts" is gone',
    );
  });

  it('says how long a processing-time timer has left', () => {
    const source = readings();
    const { inspector } = inspected(
      source.pipe(
        keyBy((reading) => reading.key),
        keyedProcess({
          uid: 'reminders',
          processElement: (_reading, { timers, now }) => timers.registerProcessingTime(now + 600_000),
          onTimer: () => undefined,
        }),
      ),
    );
    source.next({ key: 'a', at: 0 });
    clock.tick(60_000);
    expect(inspector.explain('reminders')).to.equal(
      'keyedProcess "reminders" has 1 processing-time timer, due in 9 min. The clock decides that, not the watermark.',
    );
  });

  it('says when the job is not running', () => {
    expect(jobInspector().explain('counts')).to.include('has not been subscribed to');
    const storage = { ...memoryStorage(), acquire: () => new Promise(() => undefined) };
    const waiting = inspected(readings().pipe(assignTimestamps(timeOf), countUntilTimer()), { storage });
    expect(waiting.inspector.explain('counts')).to.include(`until the job owns ${storage.location}`);
    const { send, why } = windowed();
    send(NaN);
    expect(why()).to.include('The job has failed: assignTimestamps: got NaN as the timestamp');
  });

  it('lists the operators when given an unknown one', () => {
    expect(() => windowed().inspector.explain('cuonts'))
      .to.throw('no operator "cuonts". It has "assignTimestamps", "counts", "checkpointable"')
      .with.property('code', 'UNKNOWN_OPERATOR');
  });
});

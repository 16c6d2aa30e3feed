import { expect } from 'chai';
import { map, merge, NEVER, of, retry, Subject, switchMap } from 'rxjs';
import sinon from 'sinon';
import {
  assignTimestamps,
  checkpointable,
  fork,
  jobInspector,
  keyBy,
  keyedProcess,
  mapAsync,
  memoryStorage,
  replayableFrom,
  sideOutput,
} from '../../operators/index.js';
import { expectError, failure, watch } from '../support/collect.js';
import { countUntilTimer, inspected, readings, stopJobs, timeOf } from './support.js';

const edgesOf = (inspector) =>
  inspector
    .report()
    .operators.flatMap(({ id, inputs }) =>
      inputs.map(({ from, sideOutput }) => `${from} ${sideOutput ? '~' : '-'}> ${id}`),
    );

describe('jobInspector: report', () => {
  afterEach(stopJobs);
  afterEach(() => sinon.restore());

  it('is empty before any job', () => {
    expect(jobInspector().report()).to.deep.include({ status: 'unstarted', operators: [], restarts: 0 });
  });

  it('counts records, keys and timers, and gives the watermark', () => {
    const source = readings();
    const { inspector, operator } = inspected(source.pipe(assignTimestamps(timeOf), countUntilTimer()));
    for (const [key, at] of Object.entries({ a: 1_000, b: 2_000, c: 12_000, d: 13_000, e: 14_000 }))
      source.next({ key, at });

    expect(inspector.report().status).to.equal('running');
    expect(operator('counts')).to.deep.include({
      name: 'keyedProcess',
      recordsIn: 5,
      recordsOut: 2,
      keys: 3,
      eventTimers: { count: 3, next: 19_999 },
      processingTimers: { count: 0 },
      watermark: 13_999,
      backPressure: 'none',
      ended: false,
    });
    expect(operator('assignTimestamps')).to.include({ recordsIn: 5, recordsOut: 5, keys: undefined });
  });

  it('gives the graph through stock operators, forks and side outputs, upstream first', () => {
    const side = sideOutput();
    const timed = readings().pipe(assignTimestamps(timeOf), fork());
    const splitter = keyedProcess({ uid: 'split', sideOutputs: [side], processElement: () => undefined });
    const { inspector } = inspected(
      merge(
        timed.pipe(
          map((reading) => reading),
          countUntilTimer(),
        ),
        timed.pipe(
          keyBy(() => 1),
          splitter,
        ),
        side,
      ),
    );
    expect(edgesOf(inspector)).to.have.members([
      'assignTimestamps -> fork',
      'fork -> counts',
      'fork -> split',
      'counts -> checkpointable',
      'split -> checkpointable',
      'split ~> checkpointable',
    ]);
    const ids = inspector.report().operators.map(({ id }) => id);
    expect(ids).to.deep.equal(['assignTimestamps', 'fork', 'counts', 'split', 'checkpointable']);
  });

  it('gives each operator an id of its own, whatever the uids are', () => {
    const timed = () => readings().pipe(assignTimestamps(timeOf));
    const { inspector } = inspected(merge(timed(), timed()).pipe(countUntilTimer('assignTimestamps')));
    const ids = inspector.report().operators.map(({ id }) => id);
    expect(ids).to.deep.equal(['assignTimestamps 2', 'assignTimestamps 3', 'assignTimestamps', 'checkpointable']);
  });

  it('shows an operator inside switchMap while it is linked, and keeps none that is gone', () => {
    const feeds = new Subject<number>();
    const source = readings();
    const { inspector } = inspected(
      feeds.pipe(
        switchMap(() => source.pipe(assignTimestamps(timeOf))),
        countUntilTimer(),
      ),
    );
    for (const at of [1, 2, 3]) {
      feeds.next(at);
      source.next({ key: 'a', at });
      expect(edgesOf(inspector)).to.deep.equal(['assignTimestamps -> counts', 'counts -> checkpointable']);
    }
  });

  it('keeps the graph and the counts of a job that ran to its end within its subscription', () => {
    const source = replayableFrom([{ key: 'a', at: 1 }], { uid: 'source' });
    const { inspector, operator, seen } = inspected(source.pipe(assignTimestamps(timeOf), countUntilTimer()));
    expect(seen.completed).to.be.true;
    expect(inspector.report().status).to.equal('completed');
    expect(edgesOf(inspector)).to.deep.equal([
      'source -> assignTimestamps',
      'assignTimestamps -> counts',
      'counts -> checkpointable',
    ]);
    expect(operator('counts')).to.include({ recordsIn: 1, recordsOut: 1, keys: 0, ended: true });
  });

  it('does not take a deleted timer for the next, even when asked from inside a callback', async () => {
    const source = readings();
    const nextTimes = [];
    const job = inspected(
      source.pipe(
        assignTimestamps(timeOf),
        keyBy((reading) => reading.key),
        keyedProcess({
          uid: 'sessions',
          processElement({ at }, { timers }) {
            timers.deleteEventTime(at + 99);
            nextTimes.push(job.operator('sessions').eventTimers.next);
            timers.registerEventTime(at + 100);
          },
          onTimer: (time, { key }, out) => out.collect(`${key}@${time}`),
        }),
      ),
    );
    for (const [key, at] of [
      ['a', 1],
      ['b', 5],
      ['a', 2],
      ['a', 3],
      ['c', 200],
    ] as const)
      source.next({ key, at });
    expect(nextTimes).to.deep.equal([undefined, 101, 105, 105, 103]);
    expect(job.seen.values).to.deep.equal(['a@103', 'b@105']);
  });

  it('tells the operator that is full from those that it pauses', () => {
    const source = replayableFrom([1, 2, 3, 4], { uid: 'source' });
    const { inspector } = inspected(source.pipe(mapAsync(() => NEVER, { uid: 'slow', capacity: 2 })));
    expect(inspector.report().operators.map(({ backPressure }) => backPressure)).to.deep.equal([
      'paused',
      'full',
      'none',
    ]);
  });

  it('keeps the latest 100 checkpoints', async () => {
    sinon.useFakeTimers({ now: 5_000, toFake: ['Date'] });
    const { inspector, barriers } = inspected(readings().pipe(assignTimestamps(timeOf), countUntilTimer()));
    let last;
    for (let count = 0; count < 105; count++) last = await barriers.checkpoint();
    const { completed, failed, history } = inspector.report().checkpoints;
    expect([completed, failed, history.length, history[0].id]).to.deep.equal([105, 0, 100, 6]);
    expect(history.at(-1)).to.deep.equal({ ...last, time: 5_000 });
  });

  it('lists a checkpoint that failed', async () => {
    const sound = memoryStorage();
    const storage = {
      ...sound,
      acquire: () => ({ ...sound.acquire(), write: () => Promise.reject(new Error('no room')) }),
    };
    const { inspector, barriers } = inspected(NEVER, { storage, tolerableFailures: 1 });
    await failure(barriers.checkpoint(), 'STORAGE_FAILED');
    const { status, checkpoints } = inspector.report();
    expect([status, checkpoints.completed, checkpoints.failed]).to.deep.equal(['running', 0, 1]);
    expect(checkpoints.history[0].error).to.include('no room');
    expect(checkpoints.history[0].code).to.equal('STORAGE_FAILED');
  });

  it('follows the job through retry, and goes on counting', async () => {
    const source = readings();
    const checked = map((reading) => {
      if (reading.key === 'bad') throw new Error('a bad reading');
      return reading;
    });
    const { inspector, barriers, operator } = inspected(
      source.pipe(checked, assignTimestamps(timeOf), countUntilTimer()),
      {},
      retry(2),
    );
    source.next({ key: 'a', at: 1 });
    await barriers.checkpoint();
    for (const key of ['b', 'bad', 'c', 'bad', 'd']) source.next({ key, at: 2 });

    const report = inspector.report();
    expect(report).to.include({ status: 'running', restarts: 2 });
    expect(report.restored.id).to.equal(1);
    expect(report.lastFailure).to.include({ error: 'a bad reading.', code: undefined });
    expect(operator('counts')).to.include({ recordsIn: 4, keys: 2 });

    source.next({ key: 'bad', at: 3 });
    expect(inspector.report().status).to.equal('failed');
    expect(operator('counts').recordsIn).to.equal(4);
  });

  it('gives the code of the last failure', () => {
    const source = readings();
    const { inspector } = inspected(source.pipe(assignTimestamps(timeOf), countUntilTimer()));
    source.next({ key: 'a', at: NaN });
    expect(inspector.report().lastFailure.code).to.equal('BAD_TIMESTAMP');
  });

  it('says that a job was unsubscribed', () => {
    const { inspector, seen } = inspected(NEVER);
    seen.unsubscribe();
    expect(inspector.report().status).to.equal('stopped');
  });

  it('refuses a second live job, and anything but an inspector', async () => {
    const { inspector } = inspected(NEVER);
    const second = watch(NEVER.pipe(checkpointable({ storage: memoryStorage(), inspector })));
    expectError(second.error, 'BAD_OPTION', 'already watches');
    expect(inspector.report()).to.include({ status: 'running', restarts: 0 });
    await failure(
      of(1).pipe(checkpointable({ storage: memoryStorage(), inspector: true })),
      'BAD_OPTION',
      'jobInspector()',
    );
  });
});

import { expect } from 'chai';
import { map, NEVER, Subject, tap } from 'rxjs';
import { assignTimestamps, BarrierSubject, checkpointable, memoryStorage } from '../operators/index.js';
import { expectError, failure, watch } from '../test/support/collect.js';
import { marbles } from '../test/support/marbles.js';
import { alarmAfter, count } from '../test/support/probes.js';

describe('BarrierSubject', () => {
  const control = () => ({ storage: memoryStorage(), barriers: new BarrierSubject() });

  it('cuts a checkpoint before it returns', async () => {
    const [options, source] = [control(), new Subject<string>()];
    const job = source.pipe(count(), checkpointable(options));
    const first = watch(job);
    source.next('a');
    const taken = options.barriers.checkpoint();
    source.next('a');
    expect(await taken).to.include({ id: 1, finished: false });
    first.unsubscribe();
    const second = watch(job);
    source.next('a');
    expect(second.values).to.deep.equal(['a2']);
  });

  it('cuts after the record that is under way, in every operator', () => {
    const [options, source] = [control(), new Subject<string>()];
    const midway = tap<string>((value) => value === 'a1' && void options.barriers.checkpoint());
    const job = source.pipe(
      count('first'),
      midway,
      map((value) => value[0]),
      count('second'),
      checkpointable(options),
    );
    const first = watch(job);
    source.next('a');
    first.unsubscribe();
    const second = watch(job);
    source.next('a');
    expect(second.values).to.deep.equal(['a2']);
  });

  for (const [drain, expected] of [
    [false, '-a--|'],
    [true, '-a--(t|)'],
  ] as const) {
    it(
      `stops a job, with drain: ${drain}`,
      marbles(({ cold, expectObservable, expectSubscriptions }) => {
        const options = control();
        const source = cold('-a-----b', { a: 1, b: 2 });
        cold('----s').subscribe(() => void options.barriers.stop({ drain }));
        const job = source.pipe(assignTimestamps(Number), alarmAfter(10), checkpointable(options));
        expectObservable(job).toBe(expected, { a: 1, t: '!11' });
        expectSubscriptions(source.subscriptions).toBe('^---!');
      }),
    );
  }

  it('rejects when no job is running', async () => {
    const options = control();
    const { barriers } = options;
    await failure(barriers.checkpoint(), 'JOB_NOT_RUNNING');
    watch(NEVER.pipe(checkpointable(options)));
    await barriers.stop();
    await failure(barriers.stop(), 'JOB_NOT_RUNNING');
    await failure(barriers.savepoint('late'), 'JOB_NOT_RUNNING');
  });

  it('controls one job at a time', () => {
    const { storage, barriers } = control();
    watch(NEVER.pipe(checkpointable({ storage, barriers })));
    expectError(
      watch(NEVER.pipe(checkpointable({ storage: memoryStorage(), barriers }))).error,
      'BAD_OPTION',
      'barriers',
    );
  });
});

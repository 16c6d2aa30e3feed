import { expect } from 'chai';
import { merge, Subject } from 'rxjs';
import { assignTimestamps, checkpointable, memoryStorage, replayable, sideInput } from '../operators/index.js';
import { checklist } from '../test/support/checklist.js';
import { expectError, watch } from '../test/support/collect.js';
import { marbles } from '../test/support/marbles.js';
import { count, showTime } from '../test/support/probes.js';

describe('sideInput', () => {
  const waitingSource = replayable<string, number>({
    uid: 'source',
    open: () => ({ [Symbol.asyncIterator]: () => ({ next: () => new Promise(() => undefined) }) }),
  });

  describe('after a source that is not part of the job', () => {
    checklist({
      pipeline: (source) => source.pipe(sideInput()),
      expected: [1, 2, 3],
      hasCallback: false,
      restores: false,
    });
  });

  it(
    'joins a timed stream with no timestamps, and holds no time back',
    marbles(({ cold, expectObservable }) => {
      const timed = cold('-a---b-|', { a: 10, b: 20 }).pipe(assignTimestamps(Number));
      const commands = cold('---c-----|', { c: 1 }).pipe(assignTimestamps(Number), sideInput());
      const values = { a: '10@10/-', c: '1@-/9', b: '20@20/9' };
      expectObservable(merge(timed, commands).pipe(showTime())).toBe('-a-c-b---|', values);
    }),
  );

  it('lets a hot stream into a job that has a replayable source', () => {
    const commands = new Subject<string>();
    const job = (other: Subject<string> | ReturnType<typeof commands.pipe<string>>) =>
      watch(merge(waitingSource, other).pipe(count(), checkpointable({ storage: memoryStorage() })));
    const [marked, unmarked] = [job(commands.pipe(sideInput())), job(commands)];
    commands.next('a');
    expect(marked).to.deep.include({ values: ['a1'], error: undefined });
    expectError(unmarked.error, 'RECORD_OUT_OF_BAND', 'sideInput');
    marked.unsubscribe();
  });

  it('keeps the operators before it out of the job', () => {
    const source = new Subject<string>();
    const seen = watch(
      source.pipe(count('same'), sideInput(), count('same'), checkpointable({ storage: memoryStorage() })),
    );
    source.next('a');
    expect(seen).to.deep.include({ values: ['a11'], error: undefined });
  });
});

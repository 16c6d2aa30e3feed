import { expect } from 'chai';
import fc from 'fast-check';
import { filter, ignoreElements, map, merge, retry } from 'rxjs';
import {
  assignTimestamps,
  BarrierSubject,
  checkpointable,
  deadLetterOutput,
  memoryStorage,
  replayable,
} from 'rxjs-stateful';
import { collect } from '../support/collect.js';
import { Ledger } from '../support/ledger.js';
import { describeOnBackends } from './support/backends.js';
import { VANDALS, type Item } from './support/vandals.js';

/** Set SEED and RUNS to look further than the suite has time to. */
const { SEED = 1, RUNS = 2 } = process.env;

const steps = fc.array(
  fc.record({
    key: fc.constantFrom('a', 'a', 'b', 'c'),
    n: fc.nat(9),
    lag: fc.nat(12),
    bad: fc.constantFrom(false, false, true),
    then: fc.constantFrom('', '', '', '', '', '', 'checkpoint', 'checkpoint', 'crash'),
  }),
  { minLength: 25, maxLength: 50 },
);

/** What a job commits. `before` goes ahead of the pipeline, but after time has been assigned. */
async function committed(items: Item[], events: string[], before, pipeline, backend?) {
  const [results, letters] = [new Ledger(), new Ledger()];
  const [barriers, deadLetters] = [new BarrierSubject(), deadLetterOutput()];
  const crash = new Error('crash');
  const source = replayable({
    uid: 'items',
    *open(position = 0) {
      for (; position < items.length; position++) {
        if (events[position] === 'checkpoint') barriers.next();
        if (events[position] === 'crash' && (events[position] = 'over')) throw crash;
        yield { value: { ...items[position] }, position: position + 1 };
      }
    },
  });
  const timed = source.pipe(assignTimestamps((item: Item) => item.at, { uid: 'time', maxOutOfOrderness: 4 }));
  const written = timed.pipe(
    before,
    pipeline,
    map((result) => JSON.stringify(result)),
    results.sink('results'),
  );
  await collect(
    merge(written, deadLetters.pipe(letters.sink('letters'))).pipe(
      ignoreElements(),
      checkpointable({
        storage: memoryStorage(),
        backend,
        barriers,
        deadLetters,
        onWarning: ({ code }) => expect(code).to.equal('LATE_DATA'),
      }),
      retry({ delay: (error) => (error.cause === crash ? [0] : Promise.reject(error)) }),
    ),
  );
  return { results: results.committed, letters: letters.committed };
}

describeOnBackends('a run with failing records and crashes equals the run without them', (backend) => {
  for (const [name, pipeline] of Object.entries(VANDALS)) {
    it(name, async () => {
      let failed = 0;
      const property = fc.asyncProperty(steps, async (given) => {
        const items = given.map(({ key, n, lag, bad }, id) => ({ id, key, n, bad, at: 100 + 3 * id - lag }));
        const events = given.map(({ then }) => then);
        const expected = await committed(
          items,
          [],
          filter(({ bad }) => !bad),
          pipeline,
        );
        const actual = await committed(
          items,
          events,
          filter(() => true),
          pipeline,
          backend,
        );
        const badIds = items.filter(({ bad }) => bad).map(({ id }) => id);
        expect(expected.letters).to.deep.equal([]);
        // An event that waits for the watermark has set a timer before it fails, and timers decide the order of keys.
        const keyOf = (text) => (name === 'matchPattern' ? JSON.parse(text).key : '');
        const byKey = (results) => results.toSorted((a, b) => keyOf(a).localeCompare(keyOf(b)));
        expect(byKey(actual.results)).to.deep.equal(byKey(expected.results));
        expect(actual.letters.map(({ record }) => record.id).sort((a, b) => a - b)).to.deep.equal(badIds);
        failed += badIds.length;
      });
      await fc.assert(property, { seed: Number(SEED), numRuns: Number(RUNS), endOnFailure: true });
      expect(failed).to.be.above(0);
    });
  }
});

import { expect } from 'chai';
import fc from 'fast-check';
import { auditTime, debounceTime, distinct, groupBy, map, mergeMap, scan, throttleTime } from 'rxjs';
import { keyedDebounce, keyedDistinct, keyedScan, keyedThrottle } from '../../operators/index.js';
import { testHarness } from '../../tools/testing/index.js';

const uid = 'keyed';
const both = { leading: true, trailing: true };
const add = (sum, n) => sum + n;
const pairs = {
  scan: [keyedScan(add, 0, { uid }), () => scan(add, 0)],
  distinct: [keyedDistinct({ uid }), () => distinct()],
  debounceTime: [keyedDebounce(10, { uid }), (clock) => debounceTime(10, clock)],
  throttleTime: [keyedThrottle(10, { uid }), (clock) => throttleTime(10, clock)],
  'throttleTime with both edges': [keyedThrottle(10, { uid, ...both }), (clock) => throttleTime(10, clock, both)],
  auditTime: [keyedThrottle(10, { uid, leading: false, trailing: true }), (clock) => auditTime(10, clock)],
};

const steps = fc.array(
  fc.record({
    key: fc.constantFrom('a', 'b', 'c'),
    value: fc.nat(5),
    pause: fc.nat(11),
    crash: fc.constantFrom(false, false, false, true),
  }),
  { minLength: 15, maxLength: 15 },
);

/** What each key emits, and when. */
function play(build, steps, crashes) {
  const results = { a: [], b: [], c: [] };
  const harness = testHarness((input$) =>
    input$.pipe(
      (source) => build(source, () => harness.scheduler),
      map(({ key, value }) => results[key].push([harness.scheduler.now(), value])),
    ),
  );
  for (const { key, value, pause, crash } of steps) {
    harness.send({ key, value });
    if (crash && crashes) {
      harness.checkpoint();
      harness.restore();
    }
    harness.advanceClock(pause);
  }
  harness.advanceClock(100);
  return results;
}

describe('a keyed operator, crashed at random, does what groupBy does with', () => {
  for (const [name, [keyed, stock]] of Object.entries(pairs)) {
    const grouped = (source, clock) =>
      source.pipe(
        groupBy(({ key }) => key, { element: ({ value }) => value }),
        mergeMap((group) =>
          group.pipe(
            stock(clock()),
            map((value) => ({ key: group.key, value })),
          ),
        ),
      );
    it(name, () => {
      const agree = fc.property(steps, (steps) => {
        expect(play(keyed, steps, true)).to.deep.equal(play(grouped, steps, false));
      });
      fc.assert(agree, { seed: 1, numRuns: 8 });
    });
  }
});

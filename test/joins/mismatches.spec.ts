import { expect } from 'chai';
import { from } from 'rxjs';
import { defineOperator } from '../../operators/extend.js';
import * as ours from '../../operators/index.js';
import { collect } from '../support/collect.js';

const ignore = () => undefined;

const MEETINGS = {
  intervalJoin: (right, options) => ours.intervalJoin(right, { ...options, lower: 0, upper: 10 }),
  windowJoin: (right, options) => ours.windowJoin(right, ours.tumblingWindows(10), options),
  windowCoGroup: (right, options) => ours.windowCoGroup(right, ours.tumblingWindows(10), options),
  keyedCoProcess: (right, options) =>
    ours.keyedCoProcess(right, { ...options, processElement1: ignore, processElement2: ignore }),
  defineOperator: (right, options) => (left) =>
    defineOperator({
      name: 'mine',
      options,
      create: () => ({ inputs: [{ processKeyed: ignore }, { processKeyed: ignore }] }),
    })(left, right),
};

const keyed = (keys: unknown[], time: number) =>
  from(keys).pipe(
    ours.assignTimestamps(() => time, { onWarning: ignore }),
    ours.keyBy((key) => key),
  );

async function warningsOf(build) {
  const warnings: string[] = [];
  await collect(build({ onWarning: ({ code, message }) => warnings.push(`${code} ${message}`) }));
  return warnings.join();
}

describe('two inputs that cannot meet', () => {
  for (const [name, meet] of Object.entries(MEETINGS)) {
    const join = (left, right, times = [0, 0]) =>
      warningsOf((options) => keyed(left, times[0]).pipe(meet(keyed(right, times[1]), options)));

    it(`make ${name} warn of the types of their keys, unless those are mixed on purpose`, async () => {
      expect(await join([42], ['42'])).to.match(/^KEY_TYPE_MISMATCH.*first input have the type number.* string/);
      expect(await join([1, 2, 3], ['a', 'b', 'c'])).to.include('KEY_TYPE_MISMATCH');
      expect(await join([1, 'a', '1'], ['1', 1, 'a'])).to.equal('');
      expect(await join([1, 2, 3], ['a', 'b', 'c', 1])).to.equal('');
    });

    it(`make ${name} warn of the units of their timestamps`, async () => {
      expect(await join([1], [1], [8e11, 8e8])).to.match(/^TIMESTAMP_UNITS_DIFFER.*1000 times/);
      expect(await join([1], [1], [1, 1_000])).to.equal('');
    });
  }

  it('draw a warning when data looks in broadcast state for keys of another type', async () => {
    const lookUp = (id) =>
      warningsOf((options) =>
        from([id]).pipe(
          ours.broadcastProcess(from([42]), {
            ...options,
            broadcastState: { limits: ours.mapState() },
            waitFor: 'complete',
            processBroadcastElement: (rule, { broadcast }) => broadcast.limits.putAll([[rule, 1]]),
            processElement: (key, { broadcast }) => void broadcast.limits.get(key),
          }),
        ),
      );
    expect(await lookUp('42')).to.match(/^KEY_TYPE_MISMATCH.*"limits"/);
    expect(await lookUp(43)).to.equal('');
  });
});

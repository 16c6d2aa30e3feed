import { expect } from 'chai';
import { map, NEVER, Subject, type Observable } from 'rxjs';
import * as ours from '../../operators/index.js';
import { failure } from '../support/collect.js';

const { assignTimestamps, keyBy, keyedWindow, slidingWindows, sessionWindows, tumblingWindows, countTrigger } = ours;

const HOUR = 3_600_000;
const last = (_, value) => value;
const latest = { createAccumulator: () => null, add: last, getResult: (value) => value, merge: last };
const silent = NEVER as Observable<never>;
const pair = ours
  .pattern()
  .begin('first')
  .followedBy('second')
  .where(() => false);

/** Every operator that stores values for the user, set up to hold on to them. */
const HOLDERS = {
  keyedScan: (options) => ours.keyedScan(last, null, options),
  keyedDebounce: (options) => ours.keyedDebounce(HOUR, options),
  keyedTimeout: (options) => ours.keyedTimeout(HOUR, options),
  keyedThrottle: (options) => ours.keyedThrottle(HOUR, { ...options, leading: false, trailing: true }),
  'a reducing window': (options) => keyedWindow(tumblingWindows(HOUR), { ...options, reduce: last }),
  'a sliced window': (options) => keyedWindow(slidingWindows(2 * HOUR, HOUR), { ...options, aggregate: latest }),
  'a session': (options) => keyedWindow(sessionWindows(HOUR), { ...options, process: () => 1 }),
  'a window with a trigger': (options) =>
    keyedWindow(tumblingWindows(HOUR), { ...options, aggregate: latest, trigger: countTrigger(9) }),
  'a window with an evictor': (options) => keyedWindow(ours.countWindows(9, 3), { ...options, aggregate: latest }),
  intervalJoin: (options) => ours.intervalJoin(silent, { ...options, lower: 0, upper: HOUR }),
  windowJoin: (options) => ours.windowJoin(silent, tumblingWindows(HOUR), options),
  windowCoGroup: (options) => ours.windowCoGroup(silent, tumblingWindows(HOUR), options),
  matchPattern: (options) => ours.matchPattern(pair, options),
  'matchPattern in processing time': (options) => ours.matchPattern(pair, { ...options, time: 'processing' }),
  mapAsync: (options) => (source) =>
    source.pipe(
      unkey,
      ours.mapAsync(() => NEVER, options),
    ),
  connectBroadcast: (options) =>
    ours.connectBroadcast(silent, {
      ...options,
      broadcastState: {},
      waitFor: 'first',
      processElement() {},
      processBroadcastElement() {},
    }),
};

const unkey = map(({ value }) => value);

/** One run over `values`, which ends in a checkpoint. It returns the warnings. */
async function run(storage, operator, values: unknown[], key: unknown = 42) {
  const [source, barriers, warnings] = [new Subject(), new ours.BarrierSubject(), [] as string[]];
  const onWarning = ({ code, message }) => warnings.push(`${code} ${message}`);
  const job = source.pipe(
    assignTimestamps(() => 0),
    keyBy(() => key),
    operator,
    ours.checkpointable({ storage, barriers, onWarning }),
  );
  const ended = job.forEach(() => undefined);
  for (const value of values) source.next(value);
  await Promise.all([ended, barriers.stop()]);
  return warnings.join();
}

describe('the values that an operator stores for the user', () => {
  for (const [name, holder] of Object.entries(HOLDERS)) {
    describe(`in ${name}`, () => {
      async function upgrade(saved, fresh, options = {}, key?) {
        const storage = ours.memoryStorage();
        await run(storage, holder({ uid: 'held' }), [saved]);
        return run(storage, holder({ uid: 'held', ...options }), fresh, key);
      }

      it('are saved whole, or refused with the path', () =>
        failure(upgrade(/b/.exec('ab'), []), 'UNENCODABLE_STATE', 'an added property at value', '.index'));

      it('are given to validate, after migrate', async () => {
        const seen: unknown[] = [];
        await upgrade(5, [], { version: 2, migrate: String, validate: (value) => void seen.push(value) });
        expect(seen).to.deep.equal(['5']);
        await failure(upgrade(5, [], { validate: () => false }), 'STATE_INVALID', '"held"');
      });

      it('draw a warning only if they have another shape than the new ones', async () => {
        expect(await upgrade({ cents: 5 }, [{ cents: '5' }])).to.match(/^STATE_SHAPE_MISMATCH.*value.cents/);
        expect(await upgrade({ cents: 5 }, [{ cents: 6 }])).to.equal('');
      });

      if (name === 'mapAsync' || name === 'connectBroadcast') return;
      it('draw a warning if their keys have another type', async () => {
        expect(await upgrade(5, [5], {}, '42')).to.include('KEY_TYPE_MISMATCH');
      });
    });
  }

  it('draw a warning at the restore if they lack a field of the seed', async () => {
    const storage = ours.memoryStorage();
    const scan = (seed) => ours.keyedScan((total) => total, seed, { uid: 'total' });
    await run(storage, scan({ n: 0 }), [1]);
    expect(await run(storage, scan({ n: 1 }), [])).to.equal('');
    expect(await run(storage, scan({ n: 0, max: 0 }), [])).to.match(/nothing at value.max.*version/);
  });

  it('draw a warning if a field of the records has another name', async () => {
    const storage = ours.memoryStorage();
    await run(storage, HOLDERS['a session']({ uid: 'held' }), [{ amount: 1 }]);
    expect(await run(storage, HOLDERS['a session']({ uid: 'held' }), [{ cents: 1 }])).to.include('value.cents');
  });

  it("are validated in a sink, before it commits any, unless validate is a method of the sink's class", async () => {
    const storage = ours.memoryStorage();
    let commits = 0;
    const sink = { uid: 'sink', begin: () => 'handle', write() {}, commit: () => commits++ };
    await run(storage, ours.transactionalSink(sink), [1]);
    commits = 0;
    await failure(
      run(storage, ours.transactionalSink({ ...sink, validate: () => false }), []),
      'STATE_INVALID',
      '"handle"',
    );
    expect(commits).to.equal(0);
    class Checker {
      validate() {
        return false;
      }
    }
    await run(storage, ours.transactionalSink(Object.assign(new Checker(), sink)), []);
  });
});

import { expect } from 'chai';
import { Subject } from 'rxjs';
import sinon from 'sinon';
import { assignTimestamps, keyBy, keyedProcess, listState, mapState, valueState } from '../../operators/index.js';
import { failure } from '../support/collect.js';
import { inspected, stopJobs } from './support.js';

const range = (length: number) => Array.from({ length }, (_, index) => index);

/** What `stateOf` must do on every backend. `jobOptions` gives the options that choose one. */
export function stateOfSuite(jobOptions: () => object) {
  afterEach(stopJobs);
  afterEach(() => sinon.restore());

  /** A job whose records are functions to run on a key's state. */
  async function jobWith(state) {
    const source = new Subject<{ key: unknown; act: (context) => void }>();
    const job = inspected(
      source.pipe(
        assignTimestamps(() => 0),
        keyBy(({ key }) => key),
        keyedProcess({ uid: 'op', state, processElement: ({ act }, context) => void act(context), onTimer() {} }),
      ),
      jobOptions(),
    );
    await job.barriers.checkpoint();
    const act = (key, act) => source.next({ key, act });
    return { ...job, act, stateOf: (key) => job.inspector.stateOf('op', key) };
  }

  it('gives every state and timer of one key, and nothing of another', async () => {
    const { act, stateOf, operator } = await jobWith({
      value: valueState(),
      list: listState(),
      map: mapState(),
      unused: valueState(),
    });
    act({ region: 'eu', id: 7n }, ({ state, timers }) => {
      state.value.update(null);
      state.list.addAll(range(300));
      state.map.put(['x', 1], new Date(5));
      timers.registerEventTime(20);
      timers.registerEventTime(10);
      timers.registerProcessingTime(9e12);
    });
    act('other', ({ state }) => state.unused.update(1));

    expect(await stateOf({ id: 7n, region: 'eu' })).to.deep.equal({
      states: {
        value: { kind: 'value', value: null, truncated: false },
        list: { kind: 'list', value: range(300), truncated: false },
        map: { kind: 'map', value: new Map([[['x', 1], new Date(5)]]), truncated: false },
      },
      eventTimers: [10, 20],
      processingTimers: [9e12],
    });
    expect(await stateOf('nobody')).to.deep.equal({ states: {}, eventTimers: [], processingTimers: [] });
    expect(operator('op').keys).to.equal(2);
  });

  it('gives the first 1,000 items of a longer list or map, and says so', async () => {
    const { act, stateOf } = await jobWith({ list: listState(), map: mapState() });
    for (const length of [1_000, 1_001]) {
      act(length, ({ state }) => {
        state.list.addAll(range(length));
        state.map.putAll(range(length).map((index) => [index, index]));
      });
      const { list, map } = (await stateOf(length)).states;
      expect(list).to.deep.equal({ kind: 'list', value: range(1_000), truncated: length > 1_000 });
      expect([[...map.value.keys()], map.truncated]).to.deep.equal([range(1_000), length > 1_000]);
    }
  });

  it('gives copies, made through the codec', async () => {
    class Tally {
      constructor(public counts: number[]) {}
    }
    const codec = { encode: (tally) => tally.counts, decode: (counts) => new Tally(counts) };
    const { act, stateOf } = await jobWith({ tally: valueState({ codec }) });
    act('a', ({ state }) => state.tally.update(new Tally([1])));
    (await stateOf('a')).states.tally.value.counts.push(2);
    expect((await stateOf('a')).states.tally.value)
      .to.be.instanceOf(Tally)
      .and.deep.include({ counts: [1] });
  });

  it('refreshes no TTL, and hides what has expired without removing it', async () => {
    const clock = sinon.useFakeTimers({ now: 0, toFake: ['Date'] });
    const ttl = { duration: 1_000, refreshOn: 'read-and-write', cleanupInBackground: false } as const;
    const { act, stateOf, operator } = await jobWith({
      value: valueState({ ttl }),
      list: listState({ ttl }),
      map: mapState({ ttl }),
    });
    act('a', ({ state }) => [state.value.update(1), state.list.add(1), state.map.put(1, 1)]);
    clock.tick(999);
    expect((await stateOf('a')).states).to.have.keys('value', 'list', 'map');
    clock.tick(1);
    expect((await stateOf('a')).states).to.deep.equal({});
    expect(operator('op').keys).to.equal(1);
  });

  it('adds nothing to the next checkpoint', async () => {
    const { act, stateOf, barriers, storage } = await jobWith({
      value: valueState(),
      list: listState(),
      map: mapState(),
    });
    for (const key of range(200)) {
      act(key, ({ state }) => {
        state.value.update({ mark: 'in a value' });
        state.list.add({ mark: 'in a list' });
        for (const index of range(key === 0 ? 20 : 1)) state.map.put(index, { mark: 'in a map' });
      });
    }
    const marksWrittenAfter = async (work) => {
      await barriers.checkpoint();
      const before = await storage.list();
      await work();
      await barriers.checkpoint();
      const added = (await storage.list()).filter((name) => !before.includes(name));
      return [
        ...new Set(added.flatMap((name) => new TextDecoder().decode(storage.read(name)).match(/in a \w+/g) ?? [])),
      ];
    };
    expect(await marksWrittenAfter(() => Promise.all([stateOf(0), stateOf(1)]))).to.deep.equal([]);
    // A large map is saved entry by entry, so a look must not show when its row is written for another reason.
    const lookThenWrite = async () => {
      await stateOf(0);
      act(0, ({ state }) => state.value.update({ mark: 'in a change' }));
    };
    expect(await marksWrittenAfter(lookThenWrite))
      .to.include('in a change')
      .and.not.include('in a map');
  });

  it('waits for the record under way, which keeps its own key', async () => {
    const { act, stateOf } = await jobWith({ value: valueState() });
    act('b', ({ state }) => state.value.update('of b'));
    let asked;
    act('a', ({ state }) => {
      asked = stateOf('b');
      state.value.update('of a');
    });
    expect((await asked).states.value.value).to.equal('of b');
    expect((await stateOf('a')).states.value.value).to.equal('of a');
  });

  it('rejects what it cannot answer, and leaves the job running', async () => {
    const { inspector, act, stateOf, seen } = await jobWith({ value: valueState() });
    await failure(inspector.stateOf('assignTimestamps', 1), 'UNKNOWN_OPERATOR', 'It has "op"');
    await failure(stateOf(undefined), 'BAD_KEY');
    act('a', ({ state }) => state.value.update({ run() {} }));
    await failure(stateOf('a'), 'UNENCODABLE_STATE', 'state "value" for key "a"');
    act('a', ({ state }) => state.value.update(1));
    expect((await stateOf('a')).states.value.value).to.equal(1);
    seen.unsubscribe();
    await failure(stateOf('a'), 'JOB_NOT_RUNNING');
  });
}

import { expect } from 'chai';
import { from, map, Subject, type Observable } from 'rxjs';
import {
  assignTimestamps,
  BarrierSubject,
  checkpointable,
  keyBy,
  matchPattern,
  memoryStorage,
  pattern,
} from '../../operators/index.js';
import { collect, failure, watch } from '../support/collect.js';
import { restoreEverywhere } from '../support/restoreEverywhere.js';
import { begin, is, listed, matches, timeOf } from './support.js';

describe("a pattern's state", () => {
  const aThenB = begin('a').followedBy('b').where(is('b'));
  const numbered = (kind: string, count: number) => Array.from({ length: count }, (_, time) => `${kind}${time}`);

  /** Each call is one run of the same job. */
  function job() {
    const storage = memoryStorage();
    return (events: string, sought, options = {}, jobOptions = {}) =>
      collect(
        matches(from(events.split(' ')), sought, options).pipe(
          checkpointable({ storage, onComplete: 'suspend', ...jobOptions }),
        ),
      );
  }

  /** The events that a checkpoint holds after these, seen by a codec. */
  async function stored(events: string[], sought): Promise<string[]> {
    const saved: string[] = [];
    const codec = { encode: (event: string) => (saved.push(event), event), decode: String };
    await job()(events.join(' '), sought, { codec });
    return saved;
  }

  describe('its size', () => {
    it('holds an event once, however many partial matches have it', async () => {
      const sought = begin('a').oneOrMore().followedBy('b').where(is('b'));
      expect(await stored(['a1', 'a2', 'x3', 'a4', 'x5'], sought)).to.have.members(['a1', 'a2', 'a4', 'x5']);
    });

    it('keeps nothing of a key whose matches have ended', async () => {
      expect(await stored(['a1p', 'b2p', 'a3q', 'x99r'], aThenB.within(50))).to.deep.equal(['x99r']);
    });

    it('does not grow for a key that always has a partial match', async () => {
      expect(await stored(numbered('a', 2_000), aThenB.within(5))).to.have.length.below(20);
    });

    it('still gives whole matches after it has freed the events of others', async () => {
      const output = await collect(matches(from([...numbered('a', 100), 'b100']), aThenB.within(3), {}));
      expect(output.filter((line) => !line.startsWith('!'))).to.deep.equal(['a98 b100', 'a99 b100']);
      expect(output.filter((line) => line.startsWith('!'))).to.deep.equal(numbered('!a', 98));
    });

    it('saves only the end of a long queue of waiting events that has grown', async () => {
      const [events, barriers] = [new Subject<number>(), new BarrierSubject()];
      const running = watch(
        events.pipe(
          assignTimestamps((time) => time, { maxOutOfOrderness: 1e6 }),
          keyBy(() => 'all'),
          matchPattern(pattern<number>().begin('any'), { uid: 'pattern' }),
          checkpointable({ storage: memoryStorage(), barriers }),
        ),
      );
      for (let time = 0; time < 10_000; time++) events.next(time);
      const whole = await barriers.checkpoint();
      events.next(10_000);
      const increment = await barriers.checkpoint();
      running.unsubscribe();
      expect(increment.bytes).to.be.below(whole.bytes / 20);
    });

    it('fails past maxPartialMatches, and not at it', async () => {
      const run = (count: number) => matches(from(numbered('a', count)), aThenB, { maxPartialMatches: 5 });
      expect(await collect(run(5))).to.deep.equal([]);
      await failure(run(6), 'TOO_MANY_PARTIAL_MATCHES', 'matchPattern "pattern"', 'over 5', 'for key ""', 'within()');
    });

    it('stops a pattern whose partial matches double with each event', async () => {
      const sought = begin('a').oneOrMore().allowCombinations().next('b').where(is('b'));
      await failure(matches(from(numbered('a', 100)), sought), 'TOO_MANY_PARTIAL_MATCHES', 'over 10000');
    });
  });

  describe('its events', () => {
    const pairs = (source: Observable<unknown>, options = {}) =>
      source.pipe(
        assignTimestamps((event) => (event as { at?: number } | undefined)?.at ?? 5, { uid: 'time' }),
        keyBy(() => 0),
        matchPattern(pattern().begin('first').next('second'), { uid: 'pairs', ...options }),
        map(({ value }) => [...value.first, ...value.second]),
      );

    class Reading {
      constructor(readonly at: number) {}
    }
    const readings = [1, 2, 3].map((at) => new Reading(at));

    it('may be undefined or null', async () => {
      expect(await restoreEverywhere([undefined, { at: 6 }, { at: 7 }], pairs)).to.have.deep.nested.property('0', [
        undefined,
        { at: 6 },
      ]);
      expect(await restoreEverywhere([null, null], pairs)).to.deep.equal([[null, null]]);
    });

    it('go through the codec, waiting or taken', async () => {
      const codec = { encode: ({ at }: Reading) => at, decode: (at: number) => new Reading(at) };
      const output = await restoreEverywhere(readings, (source) =>
        pairs(source, { codec }).pipe(map((pair) => pair.map((each) => each instanceof Reading && each.at).join())),
      );
      expect(output).to.deep.equal(['1,2', '2,3']);
      await failure(restoreEverywhere(readings, pairs), 'UNENCODABLE_STATE', 'Reading');
    });

    it('are migrated, waiting or taken', async () => {
      const run = job();
      await run('a1 a2', aThenB);
      await failure(run('b3 x4', aThenB, { version: 2 }), 'STATE_VERSION', 'migrate');
      await failure(run('b3 x4', aThenB, { version: 2, migrate: () => undefined }), 'MIGRATION_FAILED');
      const migrate = (old: string, version: number) => `${old}v${version}`;
      expect(await run('b3 x4', aThenB, { version: 2, migrate })).to.deep.equal(['a1v1 b3', 'a2v1 b3']);
    });
  });

  describe('a changed pattern', () => {
    const aNextB = begin('a').next('b').where(is('b'));

    it('is refused while there are partial matches, and the checkpoint stays usable', async () => {
      const run = job();
      await run('a1 x2', aThenB);
      const outlines = ['begin("a").followedBy("b")', 'begin("a").next("b")'];
      await failure(run('b3', aNextB), 'PATTERN_CHANGED', 'matchPattern "pattern"', ...outlines);
      for (const other of [aThenB.times(2), aThenB.optional(), aThenB.next('c'), begin('a').followedBy('c')]) {
        await failure(run('b3', other), 'PATTERN_CHANGED');
      }
      await failure(run('b3', aThenB, { time: 'processing' }), 'PATTERN_CHANGED', 'in event time');
      expect(await run('b3 x4', aThenB)).to.deep.equal(['a1 b3']);
    });

    it('is accepted when events only wait', async () => {
      const run = job();
      await run('a1', aThenB);
      expect(await run('b2 x3', aNextB)).to.deep.equal(['a1 b2']);
    });

    it('drops the partial matches under allowNonRestoredState, and keeps the events that wait', async () => {
      const run = job();
      await run('a1 a2', aThenB.within(50));
      expect(await run('b3 x99', aNextB, {}, { allowNonRestoredState: true })).to.deep.equal(['a2 b3']);
      expect(await run('x100', aNextB)).to.deep.equal([]);
    });

    it('may have other conditions', async () => {
      const run = job();
      await run('a1 x2', aThenB);
      expect(await run('c3 x4', begin('a').followedBy('b').where(is('c')))).to.deep.equal(['a1 c3']);
    });

    it('may have other limits, which then hold for the saved partial matches', async () => {
      const [added, raised] = [job(), job()];
      await added('a1 x2other', aThenB);
      expect(await added('x7other', aThenB.within(5))).to.deep.equal(['!a1']);
      await raised('a1 x2other', aThenB.within(5));
      expect(await raised('x9other b10 x11', aThenB.within(50))).to.deep.equal(['a1 b10']);
    });
  });

  it('after a drain, takes a record older than those it has matched for late', async () => {
    const storage = memoryStorage();
    const warnings: string[] = [];
    const run = (events: string[]) =>
      collect(
        from(events).pipe(
          assignTimestamps(timeOf, { maxOutOfOrderness: 100 }),
          keyBy(() => 0),
          matchPattern(aThenB, { uid: 'pattern', onWarning: ({ code }) => warnings.push(code) }),
          map(({ value }) => listed(value)),
          checkpointable({ storage, onComplete: 'drain' }),
        ),
      );
    await run(['x1', 'a9']);
    expect(await run(['b5', 'b10'])).to.deep.equal(['a9 b10']);
    expect(warnings).to.deep.equal(['LATE_DATA']);
  });
});

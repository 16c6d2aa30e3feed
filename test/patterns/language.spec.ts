import { expect } from 'chai';
import { from } from 'rxjs';
import { pattern } from '../../operators/index.js';
import { collect, failure } from '../support/collect.js';
import { begin, found, is, matches, timeOf } from './support.js';

describe('the pattern language', () => {
  describe('contiguity', () => {
    const events = 'a1 c2 b3 b4';

    it('next takes only the very next event of the key', async () => {
      const sought = begin('a').next('b').where(is('b'));
      expect(await found(events, sought)).to.deep.equal([]);
      expect(await found('a1x c2y b3x', sought)).to.deep.equal(['a1x b3x']);
    });

    it('followedBy takes the first that fits', async () => {
      expect(await found(events, begin('a').followedBy('b').where(is('b')))).to.deep.equal(['a1 b3']);
    });

    it('followedByAny takes each that fits', async () => {
      expect(await found(events, begin('a').followedByAny('b').where(is('b')))).to.deep.equal(['a1 b3', 'a1 b4']);
    });

    it('goes by timestamp, and then by arrival', async () => {
      const sought = begin('a').next('b').where(is('b'));
      expect(await found('b2 a1 b5 a5 c6', sought, {}, 3)).to.deep.equal(['a1 b2']);
    });
  });

  describe('negation', () => {
    const between = (link: 'notNext' | 'notFollowedBy') =>
      begin('a')[link]('x').where(is('x')).followedBy('b').where(is('b'));

    it('notNext forbids only the very next event', async () => {
      expect(await found('a1 x2 b3 a4 c5 x6 b7', between('notNext'))).to.deep.equal(['a4 b7']);
    });

    it('notFollowedBy forbids all events up to the next stage', async () => {
      expect(await found('a1 c2 x3 b4 a5 b6 x7', between('notFollowedBy'))).to.deep.equal(['a5 b6']);
    });

    it('notFollowedBy at the end matches when time is up', async () => {
      const sought = begin('a').notFollowedBy('x').where(is('x')).within(5);
      expect(await found('a0 x4 a10 x15', sought)).to.deep.equal(['a10']);
    });
  });

  describe('quantifiers', () => {
    const bs = begin('a').followedBy('b').where(is('b'));
    const thenC = (loop) => loop.followedBy('c').where(is('c'));
    const events = 'a1 b2 x3 b4 b5 c6';

    it('times takes a count, or every count in a range', async () => {
      expect(await found(events, bs.times(2))).to.deep.equal(['a1 b2 b4']);
      expect(await found(events, bs.times(2, 5))).to.deep.equal(['a1 b2 b4', 'a1 b2 b4 b5']);
      expect(await found(events, bs.times(0, 1))).to.deep.equal(['a1', 'a1 b2']);
      expect(await found(events, bs.timesOrMore(3))).to.deep.equal(['a1 b2 b4 b5']);
    });

    it('a loop passes over other events unless it is consecutive', async () => {
      expect(await found(events, bs.oneOrMore())).to.deep.equal(['a1 b2', 'a1 b2 b4', 'a1 b2 b4 b5']);
      expect(await found(events, bs.oneOrMore().consecutive())).to.deep.equal(['a1 b2']);
    });

    it('allowCombinations passes over events that fit, too', async () => {
      const output = await found(events, bs.oneOrMore().allowCombinations());
      expect(output).to.have.members(['a1 b2', 'a1 b2 b4', 'a1 b2 b5', 'a1 b2 b4 b5']);
    });

    it('greedy leaves only the longest', async () => {
      expect(await found('a1 b2 b3 c4', thenC(bs.oneOrMore()))).to.have.members(['a1 b2 c4', 'a1 b2 b3 c4']);
      expect(await found('a1 b2 b3 c4', thenC(bs.oneOrMore().greedy()))).to.deep.equal(['a1 b2 b3 c4']);
    });

    it('until stops a loop', async () => {
      expect(await found(events, thenC(bs.oneOrMore().until(is('x'))))).to.deep.equal(['a1 b2 c6']);
    });

    it('optional gives the matches with and without the stage', async () => {
      expect(await found('a1 b2 c3', thenC(bs.optional()))).to.have.members(['a1 b2 c3', 'a1 c3']);
    });
  });

  describe('conditions', () => {
    it('joins where with and, and or with or', async () => {
      const sought = pattern<string>().begin('one').where(is('ab')).where(is('bc')).or(is('d'));
      expect(await found('a1 b2 c3 d4', sought)).to.deep.equal(['b2', 'd4']);
    });

    it('shows each partial match its own earlier stages, and the timestamp', async () => {
      const sought = begin('a')
        .followedBy('twice')
        .where((_event, { a }, timestamp) => timestamp === 2 * timeOf(a[0]));
      expect(await found('a2 a3 b4 b5 b6', sought)).to.deep.equal(['a2 b4', 'a3 b6']);
    });

    it('shows a loop the events that it has taken', async () => {
      const distinct = begin('s')
        .followedBy('kinds')
        .where((event, { kinds }) => !kinds.some(is(event[0])))
        .times(3);
      expect(await found('s1 a2 a3 b4 a5 c6', distinct)).to.deep.equal(['s1 a2 b4 c6']);
    });
  });

  describe('time limits', () => {
    const aThenB = begin('a').followedBy('b').where(is('b'));

    it('within excludes its end', async () => {
      expect(await found('a0 b4 a10 b15', aThenB.within(5))).to.deep.equal(['a0 b4', '!a10']);
    });

    it('the shortest within counts', async () => {
      const sought = begin('a').within(3).followedBy('b').where(is('b')).within(9);
      expect(await found('a0 b3', sought)).to.deep.equal(['!a0']);
    });

    it('withinPrevious counts from the last event, in a loop too', async () => {
      const burst = aThenB.times(3).withinPrevious(3);
      expect(await found('a0 b2 b4 b6 a10 b12 b15 b16', burst)).to.deep.equal(['a0 b2 b4 b6', '!a10 b12']);
    });

    it('withinPrevious on notNext counts from the event just taken, when the rest is optional', async () => {
      const sought = aThenB.notNext('x').where(is('x')).withinPrevious(2).followedBy('c').where(is('c')).optional();
      expect(await found('a0 b5', sought)).to.deep.equal(['a0 b5', '!a0 b5']);
    });

    it('a partial match lasts for as long as any stage open to it could take an event', async () => {
      const sought = aThenB.optional().withinPrevious(2).followedBy('c').where(is('c')).withinPrevious(6);
      expect(await found('a0 c5', sought)).to.include('a0 c5');
      expect(await found('a0 b2 c5', sought)).to.deep.equal(['a0 c5']);
      expect(await found('a0 c6', sought)).to.deep.equal(['!a0']);
    });
  });

  describe('skip strategies', () => {
    const sought = begin('b').oneOrMore().consecutive().next('c').where(is('c'));
    const events = 'b1 b2 b3 c4';
    const [long, middle, short] = ['b1 b2 b3 c4', 'b2 b3 c4', 'b3 c4'];
    const cases = [
      ['none', [long, middle, short]],
      ['toNext', [long, middle, short]],
      ['pastLastEvent', [long]],
      [{ toFirst: 'b' }, [long, middle, short]],
      [{ toLast: 'b' }, [long, short]],
    ];
    for (const [skip, expected] of cases) {
      it(JSON.stringify(skip), async () => expect(await found(events, sought, { skip })).to.deep.equal(expected));
    }

    it('toNext keeps one match for each first event', async () => {
      const loop = begin('a').followedBy('b').where(is('b')).oneOrMore();
      expect(await found('a1 b2 b3', loop, { skip: 'toNext' })).to.deep.equal(['a1 b2']);
    });

    it('holds a match back until an earlier partial match has ended', async () => {
      const sameKind = pattern<string>()
        .begin('first')
        .followedBy('second')
        .where((event, { first }) => event[0] === first[0][0]);
      const skip = 'pastLastEvent';
      expect(await found('a1 b2 b3 a4', sameKind.within(9), { skip })).to.deep.equal(['a1 a4']);
      expect(await found('a1 b2 b3', sameKind.within(9), { skip })).to.include('b2 b3');
    });

    it('throwOnMiss fails when there is nothing to skip to', async () => {
      const maybeB = begin('a').next('b').where(is('b')).optional();
      const run = (skip) => matches(from(['a1']), maybeB, { skip });
      expect(await collect(run({ toFirst: 'b' }))).to.deep.equal(['a1']);
      await failure(run({ toFirst: 'b', throwOnMiss: true }), 'SKIP_MISSED', '"b" has no event');
      await failure(run({ toLast: 'a', throwOnMiss: true }), 'SKIP_MISSED', '"a" begins a match');
    });
  });
});

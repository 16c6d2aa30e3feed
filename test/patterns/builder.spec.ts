import { expect } from 'chai';
import { defer, of } from 'rxjs';
import { failure } from '../support/collect.js';
import { begin, found, is, matches } from './support.js';

describe('the pattern builder', () => {
  const a = begin('a');

  it('leaves a pattern as it is when it is extended', async () => {
    a.times(2).next('b');
    expect(await found('a1', a)).to.deep.equal(['a1']);
  });

  it('takes stage names that objects already have', async () => {
    const sought = a.next('__proto__').next('constructor');
    const last = sought.where((_event, matched) => matched.__proto__[0] === 'b2');
    expect(await found('a1 b2 c3', last)).to.deep.equal(['a1 b2 c3']);
  });

  const mistakes: [string, () => unknown][] = [
    ['a stage needs a name', () => a.next(is('b') as never)],
    ['two stages have this name', () => a.next('a')],
    ['where needs a function', () => a.where('b' as never)],
    ['times needs whole numbers', () => a.times(3, 2)],
    ['times needs whole numbers', () => a.times(0)],
    ['timesOrMore needs a whole number', () => a.timesOrMore(0)],
    ['two quantifiers', () => a.oneOrMore().times(2)],
    ['optional() comes before the quantifier', () => a.optional().oneOrMore()],
    ['greedy needs a stage that repeats', () => a.greedy()],
    ['greedy contradicts allowCombinations', () => a.oneOrMore().allowCombinations().greedy()],
    ['greedy contradicts allowCombinations', () => a.oneOrMore().greedy().allowCombinations()],
    ['only one of consecutive and allowCombinations', () => a.oneOrMore().consecutive().allowCombinations()],
    ['until needs a loop', () => a.times(2).until(is('x'))],
    ['until was given twice', () => a.oneOrMore().until(is('x')).until(is('y'))],
    ['cannot follow a greedy one', () => a.oneOrMore().greedy().next('b').optional()],
    ['cannot follow a greedy one', () => a.oneOrMore().greedy().next('b').times(0, 2)],
    ['a negation cannot repeat', () => a.notNext('x').times(2)],
    ['a negation cannot be optional', () => a.notNext('x').optional()],
    ['a negation cannot follow an optional stage', () => a.optional().notNext('x')],
    ['would wait for ever', () => a.notFollowedBy('x')],
    ['notNext cannot follow notFollowedBy', () => a.notFollowedBy('x').notNext('y').next('b')],
    ['only one notFollowedBy', () => a.notFollowedBy('x').notFollowedBy('y').within(5)],
    ['only at the end', () => a.notFollowedBy('x').withinPrevious(5).next('b')],
    ['a fixed count before it', () => a.oneOrMore().notFollowedBy('x').withinPrevious(5)],
    ['within needs a number of milliseconds', () => a.within('5s' as never)],
    ['withinPrevious is longer than within', () => a.next('b').withinPrevious(9).within(5)],
  ];
  for (const [words, build] of mistakes) {
    it(`refuses with "${words}"`, async () => {
      await failure(
        defer(() => matches(of('a1'), build())),
        'BAD_PATTERN',
        words,
      );
    });
  }
});

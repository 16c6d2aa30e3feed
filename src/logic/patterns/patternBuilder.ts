import { show } from '../../core/errors.js';
import { testOf, type UserCondition } from './conditionEvaluator.js';
import { badPattern, isNegation } from './pattern.js';
import type { Link, Pattern, PatternStage, Test, types } from './pattern.js';

type NonEmpty<E> = [E, ...E[]];
type Flat<M> = { [Name in keyof M]: M[Name] } & {};
type With<M, Name extends string, Events> = Flat<Omit<M, Name> & Record<Name, Events>>;
type Retyped<M, Name, E> = {
  [N in keyof M]: N extends Name ? (M[N] extends NonEmpty<unknown> ? NonEmpty<E> : E[]) : M[N];
} & {};

/** What a condition sees: the earlier stages, and the events that its own stage has taken so far. */
type Seen<M, Name extends string, E> = With<M, Name, E[]>;
type Condition<In, Matched> = (event: In, matched: Matched, timestamp: number) => boolean;
type Guard<In, Out extends In, Matched> = (event: In, matched: Matched, timestamp: number) => event is Out;

type Taking<T, M, Name extends string> = PatternBuilder<T, With<M, Name, NonEmpty<T>>, Name, T>;
type Forbidding<T, M> = PatternBuilder<T, M, never, T>;

/**
 * Starts a pattern over events of type `T`, for `matchPattern`.
 *
 * ```ts
 * const rising = pattern<Quote>()
 *   .begin('low')
 *   .followedBy('high')
 *   .where((quote, { low }) => quote.price > 2 * low[0].price)
 *   .within(60_000);
 * ```
 */
export function pattern<T>(): { begin<Name extends string>(name: Name): Taking<T, unknown, Name> } {
  return { begin: (name) => new PatternBuilder<T, unknown, never, T>([]).next(name) };
}

/**
 * A pattern that can be extended. `next`, `followedBy`, `followedByAny` and the two negations add a stage; the other
 * methods refine the last one, which is called `Name` and takes events of type `E`. Each returns a new pattern.
 */
export class PatternBuilder<T, M, Name extends string, E> implements Pattern<T, M> {
  declare readonly [types]?: (event: T) => M;

  /** @internal */
  readonly stages: readonly PatternStage[];

  /** @internal */
  constructor(stages: readonly PatternStage[]) {
    this.stages = stages;
  }

  /** Adds a stage that takes the very next event of the key, if that fits. */
  next<N extends string>(name: N): Taking<T, M, N> {
    return this.add(name, 'next');
  }

  /** Adds a stage that takes the first later event that fits. */
  followedBy<N extends string>(name: N): Taking<T, M, N> {
    return this.add(name, 'followedBy');
  }

  /** Adds a stage that takes every later event that fits, each in a match of its own. */
  followedByAny<N extends string>(name: N): Taking<T, M, N> {
    return this.add(name, 'followedByAny');
  }

  /** Adds a stage that ends the partial match if the very next event fits. */
  notNext(name: string): Forbidding<T, M> {
    return this.add(name, 'notNext');
  }

  /** Adds a stage that ends the partial match if an event fits before the next stage, or before time runs out. */
  notFollowedBy(name: string): Forbidding<T, M> {
    return this.add(name, 'notFollowedBy');
  }

  /** Says which events fit. All of a stage's `where` conditions must hold. A type guard narrows the stage. */
  where<S extends E>(condition: Guard<E, S, Seen<M, Name, E>>): PatternBuilder<T, Retyped<M, Name, S>, Name, S>;
  where(condition: Condition<E, Seen<M, Name, E>>): this;
  where(condition: unknown): unknown {
    const added = this.test('where', condition);
    const before = this.last.condition;
    return this.refine({ condition: before ? (...args) => before(...args) && added(...args) : added });
  }

  /** Lets an event fit if it meets either the stage's conditions so far or this one. */
  or<S extends T>(condition: Guard<T, S, Seen<M, Name, T>>): PatternBuilder<T, Retyped<M, Name, E | S>, Name, E | S>;
  or(condition: Condition<T, Seen<M, Name, T>>): PatternBuilder<T, Retyped<M, Name, T>, Name, T>;
  or(condition: unknown): unknown {
    const added = this.test('or', condition);
    const before = this.last.condition;
    return this.refine({ condition: before ? (...args) => before(...args) || added(...args) : added });
  }

  /** Takes exactly `min` events, or from `min` to `max` of them. Every count in the range is a match. */
  times(min: 0, max: number): PatternBuilder<T, Seen<M, Name, E>, Name, E>;
  times(min: number, max?: number): this;
  times(min: number, max = min): unknown {
    const isRange = Number.isSafeInteger(min) && Number.isSafeInteger(max) && min >= 0 && max >= Math.max(min, 1);
    this.check(
      isRange,
      `times needs whole numbers with 0 <= min <= max and 1 <= max, but got ${show(min)} and ${show(max)}`,
    );
    return this.repeat(min, max);
  }

  /** Takes `min` events or more. Every count is a match. */
  timesOrMore(min: number): this {
    const fix = 'For none or more, write oneOrMore().optional()';
    this.check(
      Number.isSafeInteger(min) && min >= 1,
      `timesOrMore needs a whole number from 1, but got ${show(min)}. ${fix}`,
    );
    return this.repeat(min, Infinity);
  }

  /** Takes one event or more. Every count is a match. */
  oneOrMore(): this {
    return this.repeat(1, Infinity);
  }

  /** Lets a match leave the stage out. */
  optional(): PatternBuilder<T, Seen<M, Name, E>, Name, E> {
    this.check(!isNegation(this.last), 'a negation cannot be optional. Remove optional()');
    return this.refine({ optional: true });
  }

  /** Keeps an event that fits this repeating stage from going to the next stage. */
  greedy(): this {
    this.checkRepeats('greedy');
    return this.refine({ greedy: true });
  }

  /** Stops `oneOrMore` or `timesOrMore` at the first event that meets the condition. The stage does not take it. */
  until(condition: Condition<T, Seen<M, Name, E>>): this {
    this.check(this.last.max === Infinity, 'until needs a loop. Call oneOrMore or timesOrMore before it');
    this.check(!this.last.until, 'until was given twice. Join the conditions with ||');
    return this.refine({ until: this.test('until', condition) });
  }

  /** Allows no other event between those of this repeating stage. */
  consecutive(): this {
    return this.linkInside('consecutive', 'next');
  }

  /** Lets this repeating stage pass over events that fit, so that every combination of them is a match. */
  allowCombinations(): this {
    return this.linkInside('allowCombinations', 'followedByAny');
  }

  /** The whole match must take less than `duration` milliseconds. If several stages say so, the shortest counts. */
  within(duration: number): this {
    return this.refine({ within: this.duration('within', duration) });
  }

  /** Each event of this stage must come less than `duration` milliseconds after the match's previous event. */
  withinPrevious(duration: number): this {
    return this.refine({ withinPrevious: this.duration('withinPrevious', duration) });
  }

  private get last(): PatternStage {
    return this.stages[this.stages.length - 1];
  }

  private add(name: unknown, link: Link): never {
    if (typeof name !== 'string' || name === '') {
      throw badPattern(name, 'a stage needs a name. Pass a string, and its condition to where()');
    }
    if (this.stages.some((stage) => stage.name === name)) {
      throw badPattern(name, 'two stages have this name. Rename one');
    }
    const once = { repeats: false, min: 1, max: 1, optional: false, greedy: false, innerLink: 'followedBy' } as const;
    const unbounded = { condition: undefined, until: undefined, within: Infinity, withinPrevious: Infinity };
    return new PatternBuilder([...this.stages, { name, link, ...once, ...unbounded }]) as never;
  }

  /** Typed `never` so that each method's own signature says what the change does to the types. */
  private refine(change: Partial<PatternStage>): never {
    return new PatternBuilder([...this.stages.slice(0, -1), { ...this.last, ...change }]) as never;
  }

  private repeat(min: number, max: number): this {
    this.check(!isNegation(this.last), 'a negation cannot repeat. Remove its quantifier');
    this.check(!this.last.repeats, 'it has two quantifiers. Keep one of times, timesOrMore and oneOrMore');
    this.check(!this.last.optional, 'optional() comes before the quantifier. Put it after');
    return this.refine({ repeats: true, min: Math.max(min, 1), max, optional: min === 0 });
  }

  private linkInside(method: string, innerLink: Link): this {
    this.checkRepeats(method);
    this.check(this.last.innerLink === 'followedBy', 'call only one of consecutive and allowCombinations, once');
    return this.refine({ innerLink });
  }

  private test(method: string, condition: unknown): Test {
    this.check(typeof condition === 'function', `${method} needs a function, but got ${show(condition)}`);
    return testOf(condition as UserCondition, `${method}() of stage ${show(this.last.name)}`);
  }

  private duration(method: string, duration: number): number {
    const isValid = Number.isFinite(duration) && duration > 0;
    this.check(isValid, `${method} needs a number of milliseconds above 0, but got ${show(duration)}`);
    return duration;
  }

  private checkRepeats(method: string): void {
    this.check(
      this.last.repeats,
      `${method} needs a stage that repeats. Call times, timesOrMore or oneOrMore before it`,
    );
  }

  private check(isValid: boolean, problem: string): void {
    if (!isValid) throw badPattern(this.last.name, problem);
  }
}

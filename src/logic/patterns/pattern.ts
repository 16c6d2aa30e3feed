import { show, StatefulError } from '../../core/errors.js';

/** How a stage's event relates to the event before it, by the name of the builder method that says so. */
export type Link = 'next' | 'followedBy' | 'followedByAny' | 'notNext' | 'notFollowedBy';

/** The events of a match by stage name, with their types erased. */
export type EventsByStage = Record<string, unknown[]>;

export type Test = (event: unknown, matched: EventsByStage, timestamp: number) => boolean;

/** One stage of a pattern, as the user described it. */
export interface PatternStage {
  readonly name: string;
  readonly link: Link;
  /** The link between the events of a stage that repeats. */
  readonly innerLink: Link;
  readonly condition: Test | undefined;
  readonly until: Test | undefined;
  /** Whether a quantifier was given; `times(1)` is one. */
  readonly repeats: boolean;
  /** The fewest events that the stage takes, if it takes any. */
  readonly min: number;
  readonly max: number;
  readonly optional: boolean;
  readonly greedy: boolean;
  readonly within: number;
  readonly withinPrevious: number;
}

export declare const types: unique symbol;

/** A pattern over events of type `T`, whose matches are of type `M`. Start one with {@link pattern}. */
export interface Pattern<T, M> {
  /** @internal */
  readonly stages: readonly PatternStage[];
  /** Never set: it carries the type parameters. */
  readonly [types]?: (event: T) => M;
}

/** The type of a pattern's matches: for each stage that takes events, the array of them. */
export type MatchOf<P> = P extends Pattern<never, infer M> ? M : never;

/** A match that is not complete, in which any stage may still be empty. */
export type PartialMatch<M> = { [Name in keyof M]: M[Name] extends (infer E)[] ? E[] : never };

export function isNegation({ link }: PatternStage): boolean {
  return link === 'notNext' || link === 'notFollowedBy';
}

export function badPattern(stage: unknown, problem: string): StatefulError {
  return new StatefulError('BAD_PATTERN', `in the pattern's stage ${show(stage)}, ${problem}.`);
}

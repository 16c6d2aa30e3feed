import { checkChoice, checkKnownOptions, checkOption, isObject } from '../../core/checks.js';
import { show, StatefulError } from '../../core/errors.js';
import type { Plan } from './plan.js';
import type { MatchInProgress } from './matchInProgress.js';
import { eventIdsOf, type MatchedEvents } from './matchedEvents.js';

/**
 * Which other matches a match discards, judged by their first event.
 *
 * - `'none'`: none.
 * - `'toNext'`: those that begin at or before this match's first event.
 * - `'pastLastEvent'`: those that begin at or before its last event.
 * - `{ toFirst: stage }`, `{ toLast: stage }`: those that begin before the first or last event of that stage. If the
 *   stage is empty, or that event begins the match, nothing is discarded; `throwOnMiss` makes that an error.
 */
export type SkipStrategy<Stage extends string = string> =
  | 'none'
  | 'toNext'
  | 'pastLastEvent'
  | { readonly toFirst: Stage; readonly throwOnMiss?: boolean | undefined }
  | { readonly toLast: Stage; readonly throwOnMiss?: boolean | undefined };

/** Gives the id of the earliest event at which other matches may begin, after `match`. */
export type Skip = (match: MatchInProgress, matched: MatchedEvents) => number;

/** Returns `undefined` for the strategy that skips nothing, under which no match has to wait for another. */
export function skipOf(strategy: unknown, plan: Plan): Skip | undefined {
  if (strategy === undefined || strategy === 'none') return undefined;
  if (strategy === 'toNext') return (match) => match.firstId + 1;
  if (strategy === 'pastLastEvent') return (match, matched) => matched.eventIds[match.tip] + 1;

  const options = isObject(strategy) ? strategy : {};
  const choices = `'none', 'toNext', 'pastLastEvent', { toFirst: stage } or { toLast: stage }`;
  checkOption('toFirst' in options !== 'toLast' in options, 'skip', strategy, choices);
  const target = 'toFirst' in options ? 'toFirst' : 'toLast';
  const { [target]: name, throwOnMiss = false } = options;
  checkKnownOptions(options, [target, 'throwOnMiss']);
  checkChoice(`skip.${target}`, name, plan.names);
  checkChoice('skip.throwOnMiss', throwOnMiss, [true, false]);

  const step = plan.steps.findIndex((candidate) => candidate.name === name);
  return (match, matched) => {
    const id = eventIdsOf(matched, match.tip, step).at(target === 'toFirst' ? 0 : -1);
    if (throwOnMiss && (id === undefined || id === match.firstId)) {
      const cause = id === undefined ? 'has no event in a match' : 'begins a match, so nothing would be skipped';
      const fix = 'Skip to another stage, or remove throwOnMiss';
      throw new StatefulError('SKIP_MISSED', `the stage ${show(name)} ${cause}. ${fix}.`);
    }
    return id ?? 0;
  };
}

import { merges } from './generate/windows.js';
import { follows } from './rules.js';
import type { Scenario } from './scenario.js';

/** Whether one step's lines are equal and in the same order, apart from what the rules named here allow. */
export function agree(scenario: Scenario, flink: string[][], ours: string[]): boolean {
  if (flink.flat().length !== ours.length) return false;
  const rest = [...ours];
  return regrouped(scenario, flink).every((group) => {
    const actual = canonical(scenario, rest.splice(0, group.length));
    return canonical(scenario, group).every((line, index) => isSame(scenario, line, actual[index]));
  });
}

/** Within a group, the lines of different keys and windows may come in any order. */
function regrouped(scenario: Scenario, groups: string[][]): string[][] {
  const { type } = scenario.operator;
  if (type === 'matchPattern' && follows(scenario, 'patternFreesItsTimers')) return [groups.flat()];
  if (hasOpenLineOrder(scenario) && groups.every((group) => group.length === 1)) return [groups.flat()];
  return follows(scenario, 'tiedTimersInFixedOrder') ? groups : groups.flat().map((line) => [line]);
}

function canonical(scenario: Scenario, group: string[]): string[] {
  const lines = hasOpenElementOrder(scenario) ? group.map(withElementsSorted) : group;
  return lines.toSorted(hasOpenLineOrder(scenario) ? undefined : byOwner);
}

function hasOpenLineOrder(scenario: Scenario): boolean {
  const { operator } = scenario;
  if (operator.type === 'intervalJoin') return follows(scenario, 'joinPartnersInTimeOrder');
  // Under withinPreviousAlwaysHolds, Flink keeps partial matches that we end, and they shape the heap that breaks ties.
  if (operator.type === 'matchPattern') return operator.matchesOnly === true;
  return operator.type === 'windowJoin' && hasOpenElementOrder(scenario);
}

function hasOpenElementOrder(scenario: Scenario): boolean {
  const { operator } = scenario;
  if (!('assigner' in operator)) return false;
  if (merges(operator.assigner)) return follows(scenario, 'mergedSessionInFixedOrder');
  const isSliced =
    operator.assigner.type === 'sliding' &&
    operator.function === 'mergeableAggregate' &&
    !(operator.trigger || operator.evictor || operator.purge);
  return isSliced && follows(scenario, 'slicesMergeInTimeOrder');
}

const withElementsSorted = (line: string) => line.replace(/(?<=<)[^>]*/g, (ids) => ids.split(' ').sort().join(' '));

/** The sort is stable, so the lines of one key and window must still come in Flink's order. */
function byOwner(first: string, second: string): number {
  const [one, other] = [first, second].map((line) => line.slice(0, line.indexOf(':')));
  return one < other ? -1 : Number(one > other);
}

function isSame(scenario: Scenario, flink: string, ours: string): boolean {
  const isLastMatch = /: match .* @Infinity/.test(flink) && follows(scenario, 'lastMatchesHaveFiniteTime');
  return flink === (isLastMatch ? ours.replace(/@-?\d+/, '@Infinity') : ours);
}

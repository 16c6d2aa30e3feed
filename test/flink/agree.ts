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
  if (!follows(scenario, 'tiedTimersInFixedOrder')) return groups.flat().map((line) => [line]);
  const isPattern = scenario.operator.type === 'matchPattern';
  return isPattern && follows(scenario, 'patternFreesItsTimers') ? [groups.flat()] : groups;
}

function canonical({ operator }: Scenario, group: string[]): string[] {
  // Under withinPreviousAlwaysHolds, Flink keeps partial matches that we end, and they shape the heap that breaks ties.
  if (operator.type === 'matchPattern' && operator.matchesOnly) return group.toSorted();
  return group.toSorted(byOwner);
}

/** The sort is stable, so the lines of one key and window must still come in Flink's order. */
function byOwner(first: string, second: string): number {
  const [one, other] = [first, second].map((line) => line.slice(0, line.indexOf(':')));
  return one < other ? -1 : Number(one > other);
}

function isSame(scenario: Scenario, flink: string, ours: string): boolean {
  const isLastMatch = /: match .* @Infinity/.test(flink) && follows(scenario, 'lastMatchesHaveFiniteTime');
  return flink === (isLastMatch ? ours.replace(/@-?\d+/, '@Infinity') : ours);
}

import { isDeepStrictEqual } from 'node:util';
import { follows, type RuleName } from './rules.js';
import type { PatternOperator, RecordStep, Scenario } from './scenario.js';
import { sortedBy } from './sortedBy.js';

/** Rewrites Flink's lines of one step as a rule says that ours differ. It sees ours where the rule leaves a choice. */
type Allowance = (flink: string[], scenario: Scenario, ours: string[]) => string[];

/** The rules that Flink's side does not make up for, apart from the one on tied timers. They apply in this order. */
const allowances: Partial<Record<RuleName, Allowance>> = {
  joinPartnersInTimeOrder(flink, scenario) {
    if (scenario.operator.type !== 'intervalJoin' || !flink[0]?.includes('+')) return flink;
    // The pairs of a step share its record, and the partner is the one that came earlier.
    const partnerOf = (line: string) => Math.min(...line.split(' ')[1].split('+').map(Number));
    return withRecords(flink, (pairs) => sortedBy(pairs, (pair) => timeOf(scenario, partnerOf(pair))));
  },

  slicesMergeInTimeOrder(flink, scenario) {
    const { operator } = scenario;
    if (operator.type !== 'keyedWindow' || operator.assigner.type !== 'sliding') return flink;
    const { time, size, slide, offset } = operator.assigner;
    const isSliced =
      operator.function === 'mergeableAggregate' && !(operator.trigger || operator.evictor || operator.purge);
    if (!isSliced || time === 'processing') return flink;
    // A new slice begins wherever a window starts or ends.
    const sliceAt = (at: number) => Math.floor((at - offset) / slide) + Math.floor((at - offset - size) / slide);
    const bySlice = (ids: string) => sortedBy(ids.split(' '), (id) => sliceAt(timeOf(scenario, Number(id)))).join(' ');
    return flink.map((line) => line.replace(/(?<=<)[^>]+/, bySlice));
  },

  // Flink has a timer for each match only under `within`.
  patternFreesItsTimers: (flink, { operator }, ours) =>
    operator.type === 'matchPattern' && operator.time !== 'processing' && operator.within
      ? withKeysInOurOrder(flink, ours)
      : flink,

  // Our timer at a stage's deadline can bring its key forward. Flink's side makes up for it with one at the watermark.
  patternTimeoutsOnTime: (flink, { operator }, ours) =>
    operator.type === 'matchPattern' && operator.time !== 'processing' && hasStageLimit(operator)
      ? withKeysInOurOrder(flink, ours)
      : flink,

  lastMatchesHaveFiniteTime: (flink, _scenario, ours) =>
    flink.map((line, index) => {
      const finite = /@-?\d+/.exec(ours[index] ?? '');
      return finite && line.includes(': match ') ? line.replace('@Infinity', finite[0]) : line;
    }),
};

/** Whether our lines of one step are Flink's, in exactly its order, once the rules in force have been applied to it. */
export function agree(scenario: Scenario, groups: string[][], ours: string[]): boolean {
  let expected = groups.flatMap((group) => (follows(scenario, 'tiedTimersInFixedOrder') ? inTimerOrder(group) : group));
  for (const [rule, allowance] of Object.entries(allowances)) {
    if (follows(scenario, rule as RuleName)) expected = allowance(expected, scenario, ours);
  }
  return isDeepStrictEqual(expected, ours);
}

/** By key, and a key's windows by their end. */
function inTimerOrder(group: string[]): string[] {
  const endOf = (line: string) => Number(/^\w+ \[-?\d+,(-?\d+)/.exec(line)?.[1] ?? 0);
  return sortedBy(sortedBy(group, endOf), keyOf);
}

/** The keys may take their turns in any order. Each key's lines stay together, and in Flink's order. */
function withKeysInOurOrder(flink: string[], ours: string[]): string[] {
  const turns = ours.map(keyOf);
  return withRecords(flink, (lines) => sortedBy(lines, (line) => turns.indexOf(keyOf(line))));
}

/** The watermark stays last. */
function withRecords(lines: string[], reorder: (records: string[]) => string[]): string[] {
  const count = lines.at(-1)?.startsWith('watermark') ? lines.length - 1 : lines.length;
  return [...reorder(lines.slice(0, count)), ...lines.slice(count)];
}

const keyOf = (line: string) => line.split(/[ :]/)[0];

const timeOf = ({ steps }: Scenario, id: number) => (steps[id] as RecordStep).at;

const hasStageLimit = ({ stages }: PatternOperator) => stages.some((stage) => stage.withinPrevious);

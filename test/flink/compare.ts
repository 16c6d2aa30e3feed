import type { Answer, FlinkAnswer, Scenario } from './scenario.js';
import { follows } from './rules.js';

/** The first step at which the engines disagree, and what each emitted there. */
export interface Difference {
  step: number;
  flink: string[];
  ours: string[];
}

/** Lines must be equal and in the same order, except where a rule says that Flink leaves the order open. */
export function compare(scenario: Scenario, flink: FlinkAnswer, ours: Answer): Difference | undefined {
  for (let step = 0; step < Math.max(flink.length, ours.length); step++) {
    const groups = flink[step] ?? [];
    const lines = ours[step] ?? [];
    if (!agree(scenario, groups, lines)) return { step, flink: groups.flat(), ours: lines };
  }
  return undefined;
}

export function explain(scenario: Scenario, { step, flink, ours }: Difference): string {
  const { name, steps, ...setUp } = scenario;
  const indented = (lines: string[]) => lines.map((line) => `    ${line}`);
  return [
    `${name} differs at step ${step}`,
    `  ${JSON.stringify(setUp)}`,
    ...indented(steps.slice(0, step + 1).map((each, index) => `${index} ${JSON.stringify(each)}`)),
    '  Flink:',
    ...indented(flink),
    '  ours:',
    ...indented(ours),
  ].join('\n');
}

function agree(scenario: Scenario, groups: string[][], lines: string[]): boolean {
  if (groups.flat().length !== lines.length) return false;
  const rest = [...lines];
  return groups.every(
    (group) => canonical(scenario, group).join('\n') === canonical(scenario, rest.splice(0, group.length)).join('\n'),
  );
}

function canonical(scenario: Scenario, group: string[]): string[] {
  return follows(scenario, 'tiedTimersInFixedOrder') ? group.toSorted(byOwner) : group;
}

/** The sort is stable, so the lines of one key and window must still come in Flink's order. */
function byOwner(first: string, second: string): number {
  const [one, other] = [first, second].map((line) => line.slice(0, line.indexOf(':')));
  return one < other ? -1 : Number(one > other);
}

import type { Answer, FlinkAnswer, Scenario } from './scenario.js';
import { agree } from './agree.js';

/** The first step at which the engines disagree, and what each emitted there. */
export interface Difference {
  step: number;
  flink: string[];
  ours: string[];
}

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

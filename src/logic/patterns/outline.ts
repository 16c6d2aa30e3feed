import type { TimeDomain } from '../../format/slot.js';
import type { PatternStage } from './pattern.js';

/** What a checkpoint records of a pattern. Conditions are code, so a change in one cannot be seen. */
export type Outline = {
  readonly time: TimeDomain;
  /** The stages, as calls of the builder. A partial match means nothing under other stages. */
  readonly stages: string;
  /** `within`, then each stage's `withinPrevious`, with 0 for none. These may change. */
  readonly limits: number[];
};

export function outlineOf(stages: readonly PatternStage[], within: number, time: TimeDomain): Outline {
  const limits = [within, ...stages.map((stage) => stage.withinPrevious)];
  return {
    time,
    stages: stages.flatMap(callsOf).join('.'),
    limits: limits.map((limit) => (limit < Infinity ? limit : 0)),
  };
}

function callsOf(stage: PatternStage, index: number): string[] {
  const { name, link, innerLink, min, max } = stage;
  return [
    `${index === 0 ? 'begin' : link}(${JSON.stringify(name)})`,
    max > 1 && (max < Infinity ? `times(${min}, ${max})` : `timesOrMore(${min})`),
    innerLink === 'next' && 'consecutive()',
    innerLink === 'followedByAny' && 'allowCombinations()',
    stage.optional && 'optional()',
    stage.greedy && 'greedy()',
  ].filter((call) => call !== false);
}

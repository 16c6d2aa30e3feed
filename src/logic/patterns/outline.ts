import type { TimeDomain } from '../../format/slot.js';
import type { Outline } from '../../format/saved/pattern.js';
import type { PatternStage } from './pattern.js';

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

import { badPattern, isNegation, type PatternStage, type Test } from './pattern.js';

/**
 * A stage at which a partial match can wait. A `notFollowedBy` is one only at the end of a pattern; elsewhere it is a
 * rule of the steps around it.
 */
export interface Step extends PatternStage {
  readonly fits: Test;
  /** The `notFollowedBy` conditions before this step, with nothing but optional steps between. */
  readonly forbiddenBefore: readonly Test[];
  /** The index of the first step that those conditions guard. */
  readonly forbiddenFrom: number;
  /** The `notFollowedBy` condition right after this step, which holds between its repetitions too. */
  readonly forbiddenAfter: readonly Test[];
  /** Whether a match that has come this far might need no further event. */
  readonly restIsOptional: boolean;
}

/** A checked pattern, in the form that the matcher walks. */
export interface Plan {
  readonly steps: readonly Step[];
  /** The stages that take events. */
  readonly names: readonly string[];
  readonly within: number;
}

const always: Test = () => true;
const conditionOf = (stage: PatternStage): Test => stage.condition ?? always;

export function planOf(stages: readonly PatternStage[]): Plan {
  const within = Math.min(...stages.map((stage) => stage.within));
  const steps: Step[] = [];
  let forbiddenBefore: Test[] = [];
  let forbiddenFrom = 0;

  stages.forEach((stage, index) => {
    const rest = stages.slice(index + 1);
    const following = rest.at(0);
    checkStage(stage, stages[index - 1], rest, within);
    if (stage.link === 'notFollowedBy' && following) {
      forbiddenBefore = [...forbiddenBefore, conditionOf(stage)];
      forbiddenFrom = steps.length;
      return;
    }
    steps.push({
      ...stage,
      fits: conditionOf(stage),
      forbiddenBefore,
      forbiddenFrom,
      forbiddenAfter: following?.link === 'notFollowedBy' ? [conditionOf(following)] : [],
      restIsOptional: rest.every((later) => later.optional || isNegation(later)) && (rest.at(-1)?.optional ?? true),
    });
    if (!stage.optional) forbiddenBefore = [];
  });

  return { steps, within, names: stages.filter((stage) => !isNegation(stage)).map((stage) => stage.name) };
}

/** Refuses what Flink refuses, and the negations that Flink accepts and then ignores. */
function checkStage(
  stage: PatternStage,
  previous: PatternStage | undefined,
  rest: readonly PatternStage[],
  within: number,
): void {
  const refuse = (problem: string): never => {
    throw badPattern(stage.name, problem);
  };
  const hasOwnLimit = stage.withinPrevious < Infinity;
  if (hasOwnLimit && stage.withinPrevious > within) refuse('withinPrevious is longer than within. Shorten it');
  if (stage.greedy && stage.innerLink === 'followedByAny') {
    refuse('greedy contradicts allowCombinations. Remove one of the two');
  }
  if (stage.optional && previous?.greedy) refuse('an optional stage cannot follow a greedy one. Remove one of the two');
  if (isNegation(stage) && previous?.optional) {
    refuse('a negation cannot follow an optional stage. Match two patterns, with and without that stage');
  }
  if (stage.link !== 'notFollowedBy') return;

  if (rest.length > 0) {
    if (rest[0].link === 'notNext') refuse('notNext cannot follow notFollowedBy. Swap the two');
    if (rest.every(isNegation)) refuse('a pattern can end in only one notFollowedBy. Join the conditions with or()');
    if (hasOwnLimit) refuse('withinPrevious limits notFollowedBy only at the end. Move it to the next stage');
  } else if (!hasOwnLimit) {
    if (within === Infinity) refuse('a pattern that ends in notFollowedBy would wait for ever. Add within()');
  } else if (previous && (isNegation(previous) || previous.min < previous.max)) {
    refuse('withinPrevious on notFollowedBy needs a stage with a fixed count before it. Use within()');
  }
}

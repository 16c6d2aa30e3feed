import type { Condition, PatternOperator, Stage } from '../scenario.js';
import type { Random } from './random.js';
import { timed, timeline, type Draft } from './timeline.js';

/** The chance, in percent, of each part of the pattern language. */
export interface Mix {
  quantifiers?: number;
  negation?: number;
  lookBack?: number;
  within?: number;
  withinPrevious?: number;
  skip?: number;
  onTheClock?: boolean;
}

const isNegation = (stage: Stage) => stage.contiguity.startsWith('not');

/** Conditions overlap often, so that one record fits several stages. */
function condition(random: Random): Condition {
  return { values: random.pick([[0], [1], [2], [0, 1], [1, 2], [0, 2], [0, 1, 2]]) };
}

function quantifier(random: Random): Partial<Stage> {
  if (random.percent(20)) return { optional: true };
  const min = random.pick([1, 1, 2]);
  const max = random.maybe(45, min + random.int(0, 2));
  const inner = random.maybe(45, random.pick(['consecutive', 'consecutive', 'allowCombinations']));
  return {
    times: { min, max },
    inner,
    optional: random.maybe(25, true),
    greedy: inner === 'allowCombinations' ? undefined : random.maybe(25, true),
    until: max === undefined ? random.maybe(25, { values: [random.int(0, 2)] }) : undefined,
  };
}

/** Keeps to the patterns that Flink accepts, less those of ignoredNegationIsRefused and guardedGreedyLoopRuns. */
function nextStage(random: Random, mix: Mix, before: Stage[], isLast: boolean, within?: number): Stage {
  const name = 'pqrs'[before.length];
  const previous = before.at(-1);
  if (previous && !previous.optional && random.percent(mix.negation ?? 0)) {
    const afterRelaxed = previous.contiguity === 'notFollowedBy';
    const choices = [
      ...(afterRelaxed ? [] : ['notNext' as const]),
      ...(isLast && (!within || afterRelaxed) ? [] : ['notFollowedBy' as const]),
    ];
    if (choices.length > 0) return { name, contiguity: random.pick(choices), where: { values: [random.int(0, 2)] } };
  }
  const stage: Stage = {
    name,
    contiguity: random.pick(['next', 'followedBy', 'followedBy', 'followedByAny']),
    where: condition(random),
    or: random.maybe(10, condition(random)),
    ...random.maybe(mix.quantifiers ?? 0, quantifier(random)),
  };
  if (previous?.greedy) stage.optional = undefined;
  const isGuarded = before.findLast((earlier) => !earlier.optional)?.contiguity === 'notFollowedBy';
  if (isGuarded && stage.optional && stage.greedy) stage.until = undefined;
  if (random.percent(mix.lookBack ?? 0)) {
    stage.where.atLeastLastOf = random.pick([...before, stage].filter((seen) => !isNegation(seen))).name;
  }
  return stage;
}

function skip(random: Random, stages: Stage[]): PatternOperator['skip'] {
  const type = random.pick(['skipToNext', 'skipPastLastEvent', 'skipToFirst', 'skipToLast']);
  if (type === 'skipToNext' || type === 'skipPastLastEvent') return { type };
  return { type, stage: random.pick(stages.filter((stage) => !isNegation(stage))).name };
}

export const patterns =
  (mix: Mix) =>
  (random: Random): Draft => {
    const within = random.maybe(mix.within ?? 0, random.int(2, 12));
    const count = random.int(2, 4);
    const stages: Stage[] = [];
    while (stages.length < count) {
      stages.push(nextStage(random, mix, stages, stages.length === count - 1, within));
    }
    stages.forEach((stage, index) => {
      if (!flinkHonoursWithinPrevious(stages, index)) return;
      stage.withinPrevious = random.maybe(mix.withinPrevious ?? 0, random.int(1, Math.min(6, within ?? 6)));
    });
    const time = mix.onTheClock ? 'processing' : undefined;
    const strategy = random.maybe(mix.skip ?? 0, skip(random, stages));
    return patternTimeline(random, { type: 'matchPattern', stages, within, time, skip: strategy });
  };

/** Elsewhere Flink accepts the limit and then ignores it, in part or in whole. */
function flinkHonoursWithinPrevious(stages: Stage[], index: number): boolean {
  const [previous, stage] = [stages[index - 1], stages[index]];
  if (!previous || previous.optional || isNegation(previous) || previous.times?.min !== previous.times?.max)
    return false;
  return !stage.times && !stage.optional && (stage.contiguity !== 'notFollowedBy' || index === stages.length - 1);
}

/** Limits on and after loops and optional stages, which the rule withinPreviousAlwaysHolds gives Flink as conditions. */
export function limitedLoops(random: Random): Draft {
  const stages: Stage[] = [];
  for (let count = random.int(1, 3); count > 0; count--) {
    const stage = nextStage(random, { quantifiers: 70 }, stages, false);
    stages.push({ ...stage, greedy: undefined, withinPrevious: random.maybe(75, random.int(1, 6)) });
  }
  return patternTimeline(random, { type: 'matchPattern', stages, matchesOnly: true });
}

function patternTimeline(random: Random, operator: PatternOperator): Draft {
  const { stages, within, time } = operator;
  return timeline(random, operator, {
    inputs: [time === 'processing' ? { side: 0, time: 'none' } : timed()],
    spans: [within, ...stages.map((stage) => stage.withinPrevious)].filter((span) => span !== undefined),
    clockSteps: time === 'processing' ? 35 : 0,
    disorder: 25,
    keys: random.pick([['a'], ['a'], ['a', 'b']]),
    // The matches of a loop that allows combinations double with each record.
    length: stages.some((stage) => stage.inner === 'allowCombinations') ? 12 : 20,
    decorate: () => ({ value: random.int(0, 2) }),
  });
}

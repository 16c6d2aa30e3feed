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

/** Keeps to what Flink accepts: no negation first or after an optional stage, no optional one after a greedy one. */
function nextStage(random: Random, mix: Mix, before: Stage[], isLast: boolean, within?: number): Stage {
  const name = 'pqrs'[before.length];
  const previous = before.at(-1);
  if (previous && !previous.optional && random.percent(mix.negation ?? 0)) {
    const contiguity = random.pick(['notNext', isLast && !within ? 'notNext' : 'notFollowedBy']);
    return { name, contiguity, where: { values: [random.int(0, 2)] } };
  }
  const stage: Stage = {
    name,
    contiguity: random.pick(['next', 'followedBy', 'followedBy', 'followedByAny']),
    where: condition(random),
    or: random.maybe(10, condition(random)),
    withinPrevious: previous && random.maybe(mix.withinPrevious ?? 0, random.int(1, Math.min(6, within ?? 6))),
    ...random.maybe(mix.quantifiers ?? 0, quantifier(random)),
  };
  if (previous?.greedy) stage.optional = undefined;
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
    if (stages.every((stage) => stage.optional)) stages[0].optional = undefined;

    return timeline(
      random,
      { type: 'matchPattern', stages, within, skip: random.maybe(mix.skip ?? 0, skip(random, stages)) },
      {
        inputs: [timed()],
        spans: [within, ...stages.map((stage) => stage.withinPrevious)].filter((span) => span !== undefined),
        disorder: 25,
        keys: random.pick([['a'], ['a'], ['a', 'b']]),
        // The matches of a loop that allows combinations double with each record.
        length: stages.some((stage) => stage.inner === 'allowCombinations') ? 12 : 20,
        decorate: () => ({ value: random.int(0, 2) }),
      },
    );
  };

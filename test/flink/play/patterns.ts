import { map, merge } from 'rxjs';
import { matchPattern, pattern, sideOutput } from 'rxjs-stateful';
import type { Condition, PatternOperator, Stage } from '../scenario.js';
import { byKey, describeLate, list, type Event, type Program } from './event.js';

export const patterns: Program<PatternOperator> = (operator, [events$], common) => {
  const [timedOut, lateData] = [sideOutput(), sideOutput()];
  const stages = operator.stages.reduce(addStage, undefined);
  const matches$ = events$.pipe(
    byKey(),
    matchPattern(operator.within ? stages.within(operator.within) : stages, {
      ...common,
      time: operator.time,
      skip: skipOf(operator.skip),
      timedOut: operator.matchesOnly ? undefined : timedOut,
      lateData,
    }),
  );
  const timedOut$ = operator.matchesOnly ? [] : timedOut.pipe(describe('timed out'));
  return merge(matches$.pipe(describe('match')), timedOut$, lateData.pipe(describeLate('late')));
};

function addStage(before, stage: Stage) {
  let built = before ? before[stage.contiguity](stage.name) : pattern().begin(stage.name);
  built = built.where(condition(stage.where));
  if (stage.or) built = built.or(condition(stage.or));
  if (stage.times?.max) built = built.times(stage.times.min, stage.times.max);
  else if (stage.times) built = built.timesOrMore(stage.times.min);
  if (stage.optional) built = built.optional();
  if (stage.greedy) built = built.greedy();
  if (stage.inner) built = built[stage.inner]();
  if (stage.until) built = built.until(condition(stage.until));
  return stage.withinPrevious ? built.withinPrevious(stage.withinPrevious) : built;
}

const condition =
  ({ values, atLeastLastOf }: Condition) =>
  ({ value = 0 }: Event, matched: Record<string, Event[]>) =>
    values.includes(value) && (!atLeastLastOf || value >= (matched[atLeastLastOf].at(-1)?.value ?? 0));

function skipOf(skip: PatternOperator['skip']) {
  if (!skip) return undefined;
  if ('stage' in skip) return skip.type === 'skipToFirst' ? { toFirst: skip.stage } : { toLast: skip.stage };
  return skip.type === 'skipToNext' ? 'toNext' : 'pastLastEvent';
}

/** Flink leaves an empty stage out of a match. */
const describe = (outcome: string) =>
  map(({ key, value }: { key: string; value: Record<string, Event[]> }) => {
    const stages = Object.entries(value).filter(([, events]) => events.length > 0);
    return `${key}: ${outcome} ${stages.map(([name, events]) => name + list(events)).join(' ')}`;
  });

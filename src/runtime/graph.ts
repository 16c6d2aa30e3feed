import type { Input } from './input.js';
import type { Stage } from './host.js';

type Passable = (stage: Stage) => boolean;

/** `stage` and every stage that its outputs reach, going on only through those that are `passable`. */
export function downstreamOf(stage: Stage, passable: Passable = () => true): Set<Stage> {
  const found = new Set([stage]);
  for (const next of found) if (passable(next)) for (const consumer of consumersOf(next)) found.add(consumer);
  return found;
}

/** `stages` and every stage that feeds them, going on only through those that are `passable`. */
export function upstreamOf(stages: Iterable<Stage>, passable: Passable = () => true): Set<Stage> {
  const found = new Set(stages);
  for (const next of found) if (passable(next)) for (const feeder of feedersOf(next.inputs)) found.add(feeder);
  return found;
}

/** `stages`, each before all that feed it. */
export function downstreamFirst(stages: readonly Stage[]): Stage[] {
  const unvisited = new Set(stages);
  const ordered: Stage[] = [];
  const visit = (stage: Stage): void => {
    if (!unvisited.delete(stage)) return;
    consumersOf(stage).forEach(visit);
    ordered.push(stage);
  };
  stages.forEach(visit);
  return ordered;
}

function consumersOf({ output, branches }: Stage): Stage[] {
  return [output, ...branches].flatMap(({ links }) => links.map(({ input }) => input.stage));
}

export function feedersOf(inputs: readonly Input[]): Stage[] {
  return inputs.flatMap(({ links }) => links.flatMap(({ channel }) => channel.owner ?? []));
}

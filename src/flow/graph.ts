import type { Input } from './input.js';
import type { Stage } from './stage.js';

type Passable = (stage: Stage) => boolean;

/** `stage` and every stage that its outputs reach, going on only through those that are `passable`. */
export function downstreamOf(stage: Stage, passable: Passable = () => true): Set<Stage> {
  const found = new Set([stage]);
  for (const next of found) {
    if (!passable(next)) continue;
    for (const { links } of [next.output, ...next.branches]) for (const { input } of links) found.add(input.stage);
  }
  return found;
}

/** `stages` and every stage that feeds them, going on only through those that are `passable`. */
export function upstreamOf(stages: Iterable<Stage>, passable: Passable = () => true): Set<Stage> {
  const found = new Set(stages);
  for (const next of found) if (passable(next)) for (const feeder of feedersOf(next.inputs)) found.add(feeder);
  return found;
}

export function feedersOf(inputs: readonly Input[]): Stage[] {
  return inputs.flatMap(({ links }) => links.flatMap(({ channel }) => channel.owner ?? []));
}

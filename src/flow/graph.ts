import type { Stage } from './stage.js';

/** `stage` and every stage that its outputs reach. */
export function downstreamOf(stage: Stage): Set<Stage> {
  const found = new Set([stage]);
  for (const { output, branches } of found) {
    for (const channel of [output, ...branches]) for (const link of channel.links) found.add(link.input.stage);
  }
  return found;
}

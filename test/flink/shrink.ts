import { compare, type Difference } from './compare.js';
import type { Flink } from './flink.js';
import { play } from './play/player.js';
import type { Scenario } from './scenario.js';

/** Drops steps one at a time, for as long as the engines still disagree. */
export async function shrink(
  flink: Flink,
  scenario: Scenario,
  difference: Difference,
): Promise<[Scenario, Difference]> {
  for (let index = difference.step; index >= 0; index--) {
    const steps = scenario.steps.slice(0, difference.step + 1).filter((_, other) => other !== index);
    const shorter = { ...scenario, steps };
    const found = compare(shorter, await flink.ask(shorter), await play(shorter));
    if (found) return shrink(flink, shorter, found);
  }
  return [scenario, difference];
}

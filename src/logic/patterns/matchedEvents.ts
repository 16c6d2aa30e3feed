import { NO_ENTRY } from './matchInProgress.js';

/**
 * Which step took which event, for all matches of a key. Each entry points to the one before it in its match, so
 * branches share their past, and taking an event costs the same however long the match is. One array per field.
 */
export interface MatchedEvents {
  readonly eventIds: number[];
  readonly steps: number[];
  readonly parents: number[];
}

export function noMatchedEvents(): MatchedEvents {
  return { eventIds: [], steps: [], parents: [] };
}

/** Adds an entry and returns its index. */
export function extend(matched: MatchedEvents, parent: number, step: number, eventId: number): number {
  matched.eventIds.push(eventId);
  matched.steps.push(step);
  return matched.parents.push(parent) - 1;
}

/** The ids of the events that `step` took in the match that ends at `tip`, oldest first. */
export function eventIdsOf(matched: MatchedEvents, tip: number, step: number): number[] {
  const ids: number[] = [];
  for (let entry = tip; entry !== NO_ENTRY && matched.steps[entry] >= step; entry = matched.parents[entry]) {
    if (matched.steps[entry] === step) ids.push(matched.eventIds[entry]);
  }
  return ids.reverse();
}

/** Copies the entries that lead to `tips`, and says where each of those entries went. */
export function compact(matched: MatchedEvents, tips: readonly number[]): [MatchedEvents, (entry: number) => number] {
  const isLive = new Uint8Array(matched.parents.length);
  for (const tip of tips) {
    for (let entry = tip; entry !== NO_ENTRY && !isLive[entry]; entry = matched.parents[entry]) isLive[entry] = 1;
  }
  const kept = noMatchedEvents();
  const indexes = new Int32Array(isLive.length);
  const moved = (entry: number): number => (entry === NO_ENTRY ? NO_ENTRY : indexes[entry]);
  matched.parents.forEach((parent, entry) => {
    if (isLive[entry]) indexes[entry] = extend(kept, moved(parent), matched.steps[entry], matched.eventIds[entry]);
  });
  return [kept, moved];
}

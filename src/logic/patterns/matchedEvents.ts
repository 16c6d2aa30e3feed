import { NO_ENTRY } from './matchInProgress.js';

/**
 * Which step took which event, for all runs of a key. Each entry points to the one before it in its run, so runs that
 * branch share their past, and taking an event costs the same however long the run is. One array per field.
 */
export interface Trail {
  readonly eventIds: number[];
  readonly steps: number[];
  readonly parents: number[];
}

export function emptyTrail(): Trail {
  return { eventIds: [], steps: [], parents: [] };
}

/** Adds an entry and returns its index. */
export function extend(trail: Trail, parent: number, step: number, eventId: number): number {
  trail.eventIds.push(eventId);
  trail.steps.push(step);
  return trail.parents.push(parent) - 1;
}

/** The ids of the events that `step` took in the run that ends at `tip`, oldest first. */
export function eventIdsOf(trail: Trail, tip: number, step: number): number[] {
  const ids: number[] = [];
  for (let entry = tip; entry !== NO_ENTRY && trail.steps[entry] >= step; entry = trail.parents[entry]) {
    if (trail.steps[entry] === step) ids.push(trail.eventIds[entry]);
  }
  return ids.reverse();
}

/** Copies the entries that lead to `tips`, and says where each of those entries went. */
export function compact(trail: Trail, tips: readonly number[]): { trail: Trail; moved: (entry: number) => number } {
  const isLive = new Uint8Array(trail.parents.length);
  for (const tip of tips) {
    for (let entry = tip; entry !== NO_ENTRY && !isLive[entry]; entry = trail.parents[entry]) isLive[entry] = 1;
  }
  const kept = emptyTrail();
  const indexes = new Int32Array(isLive.length);
  const moved = (entry: number): number => (entry === NO_ENTRY ? NO_ENTRY : indexes[entry]);
  trail.parents.forEach((parent, entry) => {
    if (isLive[entry]) indexes[entry] = extend(kept, moved(parent), trail.steps[entry], trail.eventIds[entry]);
  });
  return { trail: kept, moved };
}

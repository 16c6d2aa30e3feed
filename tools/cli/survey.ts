import { StatefulError } from '../../src/core/errors.js';
import type { StoredCheckpoint } from '../stored/storedCheckpoint.js';
import { catalogOf, nothingCompleted, outrunning, unlessRetired } from './catalog.js';
import { placesAt, type Place } from './locations.js';

export interface Fault {
  readonly code: string;
  readonly message: string;
}

/** What was found of one checkpoint, or why it could not be read. */
export type Finding<T> = { readonly id: number; readonly savepoint: string | undefined } & (T | { error: Fault });

export interface Findings<T> {
  readonly location: string;
  readonly instance: string | undefined;
  readonly checkpoints: Finding<T>[];
  readonly incompleteSavepoints: string[];
}

type Examine<T> = (checkpoint: StoredCheckpoint) => Promise<T> | T;

/** Examines every checkpoint and savepoint at a location. One that is damaged does not stop the others. */
export async function survey<T extends object>(location: string, examine: Examine<T>): Promise<Findings<T>[]> {
  const all: Findings<T>[] = [];
  const places = await placesAt(location);
  for (const place of places) {
    all.push(await outrunning(place.storage.location, () => surveyPlace(place, examine)));
  }
  if (all.every(({ checkpoints }) => checkpoints.length === 0)) throw nothingCompleted(places[0]);
  return all;
}

export function hasFaults(all: readonly Findings<object>[]): boolean {
  return all.some(({ checkpoints }) => checkpoints.some((finding) => 'error' in finding));
}

/** Gives `undefined` if a running job deleted all of its checkpoints before one could be examined. */
async function surveyPlace<T extends object>(place: Place, examine: Examine<T>): Promise<Findings<T> | undefined> {
  const { entries, incomplete } = await catalogOf(place);
  const checkpoints: Finding<T>[] = [];
  const newest = entries.filter(({ savepoint }) => savepoint === undefined).at(-1);
  // The newest comes first, because it matters most and a running job deletes it last.
  const order = [...entries].sort((a, b) => Number(Boolean(a.savepoint)) - Number(Boolean(b.savepoint)) || b.id - a.id);
  for (const entry of order) {
    const found = await unlessRetired(entry, examine).catch(asFault);
    if (found) checkpoints.push({ id: entry.id, savepoint: entry.savepoint, ...found });
    else if (entry === newest) return undefined;
  }
  return { location: place.storage.location, instance: place.instance, checkpoints, incompleteSavepoints: incomplete };
}

function asFault(error: unknown): { error: Fault } {
  if (!(error instanceof StatefulError)) throw error;
  return { error: { code: error.code, message: error.message } };
}

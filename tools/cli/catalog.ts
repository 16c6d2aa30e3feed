import { checkpointIds, isPartName } from '../../src/format/manifest.js';
import { StatefulError } from '../../src/core/errors.js';
import { StoredCheckpoint, type Address } from '../stored/storedCheckpoint.js';
import { UsageError } from './command.js';
import { blobsOf, noState, type Place } from './locations.js';

export interface Entry extends Address {
  readonly id: number;
}

export interface Catalog {
  /** Checkpoints, oldest first, and then savepoints by name. */
  readonly entries: Entry[];
  /** Savepoints that have parts and no manifest: they are being written, or were interrupted. */
  readonly incomplete: string[];
}

/** How often a running job may delete the checkpoint that is being read. */
const ATTEMPTS = 20;

export async function catalogOf({ storage, savepoint: only }: Place): Promise<Catalog> {
  const blobs = await blobsOf(storage);
  const savepoints = new Map<string, string[]>();
  for (const blob of blobs.sort()) {
    const [folder, savepoint, name, ...deeper] = blob.split('/');
    if (folder !== 'savepoints' || !name || deeper.length > 0 || savepoint !== (only ?? savepoint)) continue;
    if (!savepoints.has(savepoint)) savepoints.set(savepoint, []);
    savepoints.get(savepoint)?.push(name);
  }
  const entries: Entry[] = only === undefined ? checkpointIds(blobs).map((id) => ({ storage, id })) : [];
  const incomplete: string[] = [];
  for (const [savepoint, names] of savepoints) {
    const id = checkpointIds(names).at(-1);
    if (id !== undefined) entries.push({ storage, savepoint, id });
    else if (names.some(isPartName)) incomplete.push(savepoint);
  }
  return { entries, incomplete };
}

export function nothingCompleted({ storage, savepoint }: Place): StatefulError {
  const reason = savepoint === undefined ? 'it has no completed checkpoint' : `savepoint "${savepoint}" is incomplete`;
  return noState(storage.location, reason);
}

/** The checkpoint that is meant when none is named: the newest, or else the only savepoint. */
export async function addressIn(place: Place, savepoint?: string, id?: number): Promise<Address> {
  const { storage } = place;
  if (savepoint !== undefined && (place.savepoint ?? savepoint) !== savepoint) {
    throw new UsageError(`the location is savepoint "${place.savepoint ?? ''}", so --savepoint cannot name another`);
  }
  if (savepoint !== undefined || id !== undefined) return { storage, savepoint: savepoint ?? place.savepoint, id };
  const names = (await catalogOf(place)).entries.map((entry) => entry.savepoint);
  if (names.length === 0) throw nothingCompleted(place);
  if (names.includes(undefined)) return { storage };
  if (names.length === 1) return { storage, savepoint: names[0] };
  throw new UsageError(`${storage.location} has only savepoints. Choose one with --savepoint: ${names.join(', ')}`);
}

/** A job deletes an old checkpoint's manifest before its parts, so what is missing then is not damage. */
async function isRetired({ storage, savepoint, id }: Entry): Promise<boolean> {
  return savepoint === undefined && !checkpointIds(await blobsOf(storage)).includes(id);
}

/** Runs `read`, and gives `undefined` if a running job has deleted the checkpoint meanwhile. */
export async function unlessRetired<T>(
  entry: Entry,
  read: (checkpoint: StoredCheckpoint) => Promise<T> | T,
): Promise<T | undefined> {
  try {
    return await read(await StoredCheckpoint.open(entry));
  } catch (error) {
    if (error instanceof StatefulError && (await isRetired(entry))) return undefined;
    throw error;
  }
}

/** Runs `read`. If no particular checkpoint was asked for, it begins again with the newest whenever one is deleted. */
export async function readCheckpoint<T>(
  address: Address,
  read: (checkpoint: StoredCheckpoint) => Promise<T>,
): Promise<T> {
  const { storage } = address;
  if (address.savepoint !== undefined) return read(await StoredCheckpoint.open(address));
  return outrunning(storage.location, async () => {
    const ids = checkpointIds(await blobsOf(storage));
    const id = address.id ?? ids.at(-1);
    if (id === undefined || !ids.includes(id)) return read(await StoredCheckpoint.open(address));
    return unlessRetired({ storage, id }, read);
  });
}

/** Repeats `attempt` until it gives a result. */
export async function outrunning<T>(location: string, attempt: () => Promise<T | undefined>): Promise<T> {
  for (let count = 0; count < ATTEMPTS; count++) {
    const result = await attempt();
    if (result !== undefined) return result;
  }
  const message = `the job in ${location} deletes its checkpoints faster than they can be read.`;
  throw new StatefulError('CHECKPOINT_RETIRED', `${message} Read a savepoint, or raise retain.`);
}

export function nameOf({ savepoint, id }: { savepoint?: string | undefined; id: number }): string {
  return savepoint === undefined ? `checkpoint ${id}` : `savepoint ${savepoint}`;
}

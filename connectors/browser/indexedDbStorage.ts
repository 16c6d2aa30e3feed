import type { CheckpointStorage, StorageLease } from '../../src/checkpoint/storage.js';
import { checkKnownOptions, checkOption, checkOptionalFunctions } from '../../src/core/checks.js';
import { blobsUnder, transact } from './database.js';
import { IndexedDbLease, type Place } from './indexedDbLease.js';
import { takeTabLock } from './tabLock.js';

export interface IndexedDbStorageOptions {
  /** Hears `'waiting'` if another tab runs the job, and `'owner'` when this tab's turn has come. */
  readonly onOwnership?: ((status: 'waiting' | 'owner') => void) | undefined;
}

export interface IndexedDbStorage extends CheckpointStorage {
  /** An independent storage in the same database, with the same options. This one does not list its blobs. */
  child(name: string): IndexedDbStorage;
}

/**
 * Keeps checkpoints in the IndexedDB database `rxjs-stateful/NAME`, in a page or a worker.
 *
 * One tab runs the job at a time. In any other it waits; when that tab closes or unsubscribes, the next restores the
 * last checkpoint and goes on.
 *
 * @example
 * ```ts
 * results$.pipe(checkpointable({ storage: indexedDbStorage('board'), interval: 1_000 })).subscribe(render);
 * ```
 */
export function indexedDbStorage(name: string, options: IndexedDbStorageOptions = {}): IndexedDbStorage {
  checkName('the name of indexedDbStorage', name);
  checkKnownOptions(options, ['onOwnership']);
  checkOptionalFunctions(options, 'onOwnership');
  return storageAt({ database: name, path: '', location: `IndexedDB ${JSON.stringify(name)}` }, options);
}

function storageAt(place: Place, options: IndexedDbStorageOptions): IndexedDbStorage {
  const { database, path, location } = place;
  return {
    location,
    list: () =>
      transact(database, 'readonly', async (transaction) => {
        const keys = await transaction.objectStore('blobs').getAllKeys(blobsUnder(path));
        return keys.map(([, name]) => name);
      }),
    read: (name) => transact(database, 'readonly', (transaction) => transaction.objectStore('blobs').get([path, name])),
    acquire: () => acquire(place, options),
    child(name) {
      checkName("a child storage's name", name);
      return storageAt({ database, path: `${path}/${name}`, location: `${location}/${name}` }, options);
    },
  };
}

async function acquire(place: Place, { onOwnership }: IndexedDbStorageOptions): Promise<StorageLease> {
  const unlock = await takeTabLock(place.location, () => onOwnership?.('waiting'));
  try {
    const lease = await IndexedDbLease.begin(place, unlock);
    onOwnership?.('owner');
    return lease;
  } catch (error) {
    await unlock();
    throw error;
  }
}

function checkName(what: string, name: unknown): void {
  checkOption(typeof name === 'string' && name !== '', what, name, 'a string that is not empty');
}

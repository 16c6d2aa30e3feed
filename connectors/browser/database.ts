import { openDB, type DBSchema, type IDBPTransaction } from 'idb';
import { StatefulError } from '../../src/core/errors.js';

/** A storage and its children share a database. Each has a path, which is empty for the outermost. */
interface Schema extends DBSchema {
  blobs: { key: [path: string, name: string]; value: Uint8Array };
  /** The epoch of each storage's latest owner, by its path. */
  epochs: { key: string; value: number };
}

const STORES = ['blobs', 'epochs'] as const;

export type Transaction<Mode extends IDBTransactionMode> = IDBPTransaction<Schema, typeof STORES, Mode>;

/**
 * Runs one transaction, and returns once it is on disk. No connection outlasts it, so none can go stale in a tab that
 * sleeps, or block the deletion of the database.
 */
export async function transact<Mode extends 'readonly' | 'readwrite', T>(
  name: string,
  mode: Mode,
  work: (transaction: Transaction<Mode>) => Promise<T>,
): Promise<T> {
  if (!('indexedDB' in globalThis)) throw unavailable('IndexedDB');
  const database = await openDB<Schema>(`rxjs-stateful/${name}`, 1, {
    upgrade(created) {
      for (const store of STORES) created.createObjectStore(store);
    },
  });
  try {
    const transaction = database.transaction(STORES, mode, { durability: 'strict' });
    const [result] = await Promise.all([work(transaction), transaction.done]);
    return result;
  } finally {
    database.close();
  }
}

/** Arrays sort after strings, so this spans every name under the path. */
export function blobsUnder(path: string): IDBKeyRange {
  return IDBKeyRange.bound([path], [path, []]);
}

export function unavailable(feature: string): StatefulError {
  return new StatefulError(
    'STORAGE_UNSUPPORTED',
    `indexedDbStorage needs ${feature}, and there is none here. Serve the page over HTTPS or from localhost; when ` +
      'rendering on a server, use memoryStorage().',
  );
}

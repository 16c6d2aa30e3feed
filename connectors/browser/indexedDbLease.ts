import { fenced, type StorageLease } from '../../src/checkpoint/storage.js';
import { StatefulError } from '../../src/core/errors.js';
import { transact, type Transaction } from './database.js';
import type { Unlock } from './tabLock.js';

/** Which storage in which database. */
export interface Place {
  readonly database: string;
  readonly path: string;
  readonly location: string;
}

/** The Web Lock decides which tab owns the storage. Each transaction checks the epoch, which stops a former owner. */
export class IndexedDbLease implements StorageLease {
  private released: Promise<void> | undefined;

  private constructor(
    private readonly place: Place,
    readonly epoch: number,
    private readonly unlock: Unlock,
  ) {}

  /** Call it with the lock held. */
  static async begin(place: Place, unlock: Unlock): Promise<IndexedDbLease> {
    const epoch = await change(place, async (transaction) => {
      const epochs = transaction.objectStore('epochs');
      const next = ((await epochs.get(place.path)) ?? 0) + 1;
      await epochs.put(next, place.path);
      return next;
    });
    return new IndexedDbLease(place, epoch, unlock);
  }

  write(name: string, bytes: Uint8Array): Promise<void> {
    // Storing a view would store the whole buffer under it.
    const copy = new Uint8Array(bytes);
    return this.asOwner((transaction) => transaction.objectStore('blobs').add(copy, [this.place.path, name]));
  }

  remove(name: string): Promise<void> {
    return this.asOwner((transaction) => transaction.objectStore('blobs').delete([this.place.path, name]));
  }

  confirm(): Promise<void> {
    return this.asLatest(() => Promise.resolve());
  }

  release(): Promise<void> {
    return (this.released ??= this.unlock());
  }

  private async asOwner(work: (transaction: Transaction<'readwrite'>) => Promise<unknown>): Promise<void> {
    if (this.released) throw fenced(this.place.location);
    await this.asLatest(work);
  }

  private async asLatest(work: (transaction: Transaction<'readwrite'>) => Promise<unknown>): Promise<void> {
    const { path, location } = this.place;
    await change(this.place, async (transaction) => {
      const latest = await transaction.objectStore('epochs').get(path);
      if (latest === undefined) throw cleared(location);
      if (latest !== this.epoch) throw fenced(location);
      await work(transaction);
    });
  }
}

async function change<T>(place: Place, work: (transaction: Transaction<'readwrite'>) => Promise<T>): Promise<T> {
  try {
    return await transact(place.database, 'readwrite', work);
  } catch (cause) {
    if (!(cause instanceof DOMException && cause.name === 'QuotaExceededError')) throw cause;
    throw new StatefulError(
      'STORAGE_FAILED',
      `could not write to ${place.location}: this site's storage quota is full. The last checkpoint is whole. ` +
        'Keep less state (give it a ttl), lower retain, or delete other data of this site.',
      { cause },
    );
  }
}

function cleared(location: string): StatefulError {
  const message = `${location} was deleted while the job ran, as by clearing site data. Subscribe again to start afresh.`;
  return new StatefulError('STORAGE_FENCED', message);
}

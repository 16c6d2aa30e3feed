import type { Manifest, SavedStoreInfo } from '../../src/format/manifest.js';
import { CheckpointReader } from '../../src/checkpoint/reader.js';
import type { CheckpointStorage } from '../../src/checkpoint/storage.js';
import { StatefulError } from '../../src/core/errors.js';
import type { StateRecord } from '../../src/format/slot.js';
import { start, type MaybePromise } from '../../src/core/task.js';

/** Without `id`, the newest checkpoint. */
export interface Address {
  readonly storage: CheckpointStorage;
  readonly savepoint?: string | undefined;
  readonly id?: number | undefined;
}

/** One checkpoint, read from outside its job. It takes no lock and writes nothing. */
export class StoredCheckpoint {
  private constructor(
    private readonly reader: CheckpointReader,
    readonly savepoint: string | undefined,
    readonly manifest: Manifest,
  ) {}

  static async open({ storage, savepoint, id }: Address): Promise<StoredCheckpoint> {
    const reader = await start(CheckpointReader.open(storage, savepoint)).toPromise();
    const chosen = id ?? reader.ids.at(-1);
    if (chosen !== undefined && reader.ids.includes(chosen)) {
      return new StoredCheckpoint(reader, savepoint, await start(reader.manifest(chosen)).toPromise());
    }
    const wanted =
      savepoint === undefined ? `checkpoint${id === undefined ? '' : ` ${id}`}` : `savepoint "${savepoint}"`;
    const message = `found no ${wanted} in ${storage.location}. "rxjs-stateful list" shows what is there.`;
    throw new StatefulError('RESTORE_NOT_FOUND', message);
  }

  get location(): string {
    return this.reader.storage.location;
  }

  /** Hands over a store's records in order, with one part in memory at a time. `onRead` gets each part's size. */
  async read(
    store: SavedStoreInfo,
    visit: (records: StateRecord[]) => MaybePromise<void>,
    onRead?: (bytes: number) => void,
  ): Promise<void> {
    const read = (piece: SavedStoreInfo): Promise<void> =>
      start(this.reader.records(this.manifest.id, piece, visit)).toPromise();
    await read({ ...store, parts: [] });
    for (const part of store.parts) {
      await read({ ...store, records: undefined, parts: [part] });
      onRead?.(part.bytes);
    }
  }
}

export function bytesOfParts(stores: readonly SavedStoreInfo[]): number {
  return stores.flatMap((store) => store.parts).reduce((sum, part) => sum + part.bytes, 0);
}

export function storesOf({ operators }: Pick<Manifest, 'operators'>): SavedStoreInfo[] {
  return operators.flatMap((operator) => operator.stores);
}

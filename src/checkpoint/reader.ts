import { StatefulError } from '../errors.js';
import type { StateRecord } from '../state/store.js';
import { wait, type Eventually, type Task } from '../task.js';
import { Damage, openBlob } from './blob.js';
import { checkpointIds, decodeManifest, manifestName, savepointPrefix } from './manifest.js';
import type { Manifest, PartInfo, SavedStoreInfo } from './manifest.js';
import { access, type CheckpointStorage } from './storage.js';

/** Reads the checkpoints of a storage, or the one checkpoint that a savepoint's folder holds. */
export class CheckpointReader {
  private constructor(
    readonly storage: CheckpointStorage,
    private readonly prefix: string,
    /** The blobs that were there when it was opened. */
    readonly names: readonly string[],
  ) {}

  static *open(storage: CheckpointStorage, savepoint?: string): Task<CheckpointReader> {
    const prefix = savepoint === undefined ? '' : savepointPrefix(savepoint);
    const all = yield* access(storage, 'list the checkpoints', () => storage.list());
    const names = all.filter((name) => name.startsWith(prefix)).map((name) => name.slice(prefix.length));
    return new CheckpointReader(storage, prefix, names);
  }

  /** Oldest first. */
  get ids(): number[] {
    return checkpointIds(this.names);
  }

  *manifest(id: number): Task<Manifest> {
    const name = manifestName(id);
    const bytes = yield* this.read(id, name);
    return this.checking(id, name, () => decodeManifest(bytes, id));
  }

  /** Hands over one store's records in order, a chunk at a time. Only one part is in memory at once. */
  *records(id: number, store: SavedStoreInfo, visit: (records: StateRecord[]) => Eventually<void>): Task {
    const checked = (records: unknown): StateRecord[] => checkRecords(records, store);
    if (store.records) yield* wait(visit(this.checking(id, manifestName(id), () => checked(store.records))));
    for (const part of store.parts) {
      const { chunks } = yield* this.part(id, part);
      for (const parse of chunks) yield* wait(visit(this.checking(id, part.name, () => checked(parse()))));
    }
  }

  *part(id: number, part: PartInfo): Task<{ bytes: Uint8Array; chunks: (() => unknown)[] }> {
    const bytes = yield* this.read(id, part.name);
    return this.checking(id, part.name, () => {
      if (bytes.length !== part.bytes) throw new Damage(`has ${bytes.length} bytes in place of ${part.bytes}`);
      const { checksum, chunks } = openBlob(bytes);
      if (checksum !== part.checksum) throw new Damage('fails its checksum');
      return { bytes, chunks };
    });
  }

  private *read(id: number, name: string): Task<Uint8Array> {
    const { storage, prefix } = this;
    const bytes = yield* access(storage, `read ${prefix}${name}`, () => storage.read(prefix + name));
    if (bytes === undefined) throw this.damaged(id, name, 'is missing');
    return bytes;
  }

  private checking<T>(id: number, name: string, decode: () => T): T {
    try {
      return decode();
    } catch (error) {
      throw error instanceof Damage ? this.damaged(id, name, error.message) : error;
    }
  }

  private damaged(id: number, name: string, fault: string): StatefulError {
    const older = this.ids.filter((other) => other < id).reverse();
    const fix =
      older.length > 0
        ? `Restore it from a backup, or set restoreFrom to an older checkpoint: ${older.join(', ')}.`
        : 'There is no older checkpoint. Restore it from a backup, or empty the storage to start afresh.';
    const where = `checkpoint ${id} in ${this.storage.location}`;
    return new StatefulError('CHECKPOINT_DAMAGED', `${where} is damaged: ${this.prefix}${name} ${fault}. ${fix}`);
  }
}

function checkRecords(records: unknown, { slots }: SavedStoreInfo): StateRecord[] {
  const isRecord = (record: unknown): boolean =>
    Array.isArray(record) &&
    (typeof record[0] === 'string' || typeof record[0] === 'number') &&
    (record.length === 1 || (typeof record[1] === 'number' && record[1] in slots));
  if (!Array.isArray(records) || !records.every(isRecord)) throw new Damage('holds something other than records');
  return records as StateRecord[];
}

export function isDamage(error: unknown): boolean {
  return error instanceof StatefulError && error.code === 'CHECKPOINT_DAMAGED';
}

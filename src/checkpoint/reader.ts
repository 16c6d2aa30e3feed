import { StatefulError } from '../core/errors.js';
import type { StateRecord } from '../format/slot.js';
import { wait, type Eventually, type Task } from '../core/task.js';
import { Damage, NewerFormat, openBlob } from '../format/blob.js';
import { checkpointIds, decodeManifest, manifestName, savepointPrefix } from '../format/manifest.js';
import type { Manifest, PartInfo, SavedStoreInfo } from '../format/manifest.js';
import { isList, isPackedChunk, type SlotInfo } from '../format/slotCodec.js';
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
      if (error instanceof Damage) throw this.damaged(id, name, error.message);
      if (!(error instanceof NewerFormat)) throw error;
      throw new StatefulError('CHECKPOINT_TOO_NEW', `${this.describe(id)} ${error.message}. Upgrade rxjs-stateful.`);
    }
  }

  private describe(id: number): string {
    return `checkpoint ${id} in ${this.storage.location}`;
  }

  private damaged(id: number, name: string, fault: string): StatefulError {
    const older = this.ids.filter((other) => other < id).reverse();
    const fix =
      older.length > 0
        ? `Restore it from a backup, or set restoreFrom to an older checkpoint: ${older.join(', ')}.`
        : `There is no older checkpoint. Restore it from a backup, or give it up by deleting ${this.prefix}${manifestName(id)}.`;
    return new StatefulError(
      'CHECKPOINT_DAMAGED',
      `${this.describe(id)} is damaged: ${this.prefix}${name} ${fault}. ${fix}`,
    );
  }
}

function checkRecords(records: unknown, { slots }: SavedStoreInfo): StateRecord[] {
  if (!Array.isArray(records) || !records.every((record) => Array.isArray(record) && isRecord(record, slots))) {
    throw new Damage('holds something other than records');
  }
  return records as StateRecord[];
}

function isRecord(record: unknown[], slots: readonly SlotInfo[]): boolean {
  const { 0: key, 1: index, 2: id, length } = record;
  if (!isKeyId(key)) return false;
  if (length === 1) return true;
  if (typeof index !== 'number' || !(index in slots)) return false;
  if (length === 2) return true;
  const slot = slots[index];
  if (slot.shape === 'table') {
    if (slot.kind === 'timers' || isList(slot) ? typeof id !== 'number' : !isKeyId(id)) return false;
    if (length === 3) return true;
  }
  const at = slot.shape === 'table' ? 3 : 2;
  const whole = slot.ttl ? length === at + 2 && typeof record[at + 1] === 'number' : length === at + 1;
  return whole && (!isList(slot) || isPackedChunk(record[at], slot));
}

function isKeyId(id: unknown): boolean {
  return typeof id === 'string' || typeof id === 'number';
}

export function isDamage(error: unknown): error is StatefulError {
  return error instanceof StatefulError && error.code === 'CHECKPOINT_DAMAGED';
}

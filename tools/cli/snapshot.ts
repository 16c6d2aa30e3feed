import CRC32 from 'crc-32';
import type { SavedOperator, SavedStoreInfo } from '../../src/format/manifest.js';
import { compareKeyIds, type KeyId } from '../../src/core/keys.js';
import type { Scope } from '../../src/format/slot.js';
import { bytesOfParts, storesOf, type StoredCheckpoint } from '../stored/storedCheckpoint.js';
import { StoredRow } from '../../src/format/storedRow.js';
import { Spool, type Bucket } from './spool.js';

/** About how much stored state is in memory at once. Parsed, it takes many times as much. */
const BUCKET_BYTES = 8 * 1024 * 1024;

export interface SnapshotOptions {
  readonly operators: readonly SavedOperator[];
  /** Without them, all keys. */
  readonly keys?: readonly KeyId[] | undefined;
  readonly onRead?: (bytes: number) => void;
  readonly bucketBytes?: number;
}

/**
 * A copy of a checkpoint's state, arranged so that each key's increments can be applied in bounded memory. It is taken
 * whole before any of it is printed, because a running job may delete the checkpoint while a slow reader holds us up.
 */
export class Snapshot {
  private readonly buckets = new Map<SavedStoreInfo, Bucket[]>();

  private constructor(
    readonly checkpoint: StoredCheckpoint,
    readonly operators: readonly SavedOperator[],
    private readonly spool: Spool,
  ) {}

  static async take(checkpoint: StoredCheckpoint, options: SnapshotOptions): Promise<Snapshot> {
    const { operators, bucketBytes = BUCKET_BYTES } = options;
    const snapshot = new Snapshot(checkpoint, operators, new Spool(2 * bucketBytes));
    try {
      for (const store of storesOf({ operators })) await snapshot.copy(store, bucketBytes, options);
    } catch (error) {
      await snapshot.close();
      throw error;
    }
    return snapshot;
  }

  /** The keys that hold anything, in batches. Each batch is in the order of its keys. */
  async *rows({ stores }: SavedOperator, scope: Scope): AsyncGenerator<[KeyId, StoredRow][]> {
    const store = stores.find((other) => other.scope === scope);
    if (!store) return;
    for (const bucket of this.buckets.get(store) ?? []) {
      const rows = new Map<KeyId, StoredRow>();
      for await (const records of this.spool.read(bucket)) {
        for (const record of records) {
          const row = rows.get(record[0]) ?? new StoredRow(store.slots);
          rows.set(record[0], row);
          row.apply(record);
        }
      }
      yield [...rows].filter(([, row]) => !row.isEmpty()).sort(([a], [b]) => compareKeyIds(a, b));
    }
  }

  close(): Promise<void> {
    return this.spool.close();
  }

  private async copy(store: SavedStoreInfo, bucketBytes: number, { keys, onRead }: SnapshotOptions): Promise<void> {
    const { spool } = this;
    const count = Math.floor(bytesOfParts([store]) / bucketBytes) + 1;
    const buckets = Array.from({ length: count }, () => spool.addBucket());
    this.buckets.set(store, buckets);
    await this.checkpoint.read(
      store,
      (records) => {
        for (const record of records) {
          const [key] = record;
          if (!keys || keys.includes(key)) spool.add(buckets[(CRC32.str(String(key)) >>> 0) % count], record);
        }
        return spool.spillIfFull();
      },
      onRead,
    );
  }
}

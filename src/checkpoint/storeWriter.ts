import type { StateSpace } from '../state/stateSpace.js';
import type { StateRecord } from '../format/slot.js';
import type { SavedStore, StoreSnapshot } from '../state/store.js';
import { wait, type Task } from '../core/task.js';
import { BlobWriter, type Blob } from '../format/blob.js';
import type { PartInfo, SavedStoreInfo } from '../format/manifest.js';
import { describeSlot } from '../format/slotCodec.js';

const PART_BYTES = 4 * 1024 * 1024;

/** A store this small goes into the manifest, so that a small job's checkpoint is one file. */
const INLINE_CHARACTERS = 4 * 1024;

/** Restoring reads every link of a chain, however small. */
const MAX_INCREMENTS = 100;

/** A full snapshot and the increments after it. */
interface Chain {
  readonly parts: readonly PartInfo[];
  readonly records: number;
  readonly baseBytes: number;
  readonly incrementBytes: number;
  readonly increments: number;
}

const NO_CHAIN: Chain = { parts: [], records: 0, baseBytes: 0, incrementBytes: 0, increments: 0 };

export interface PartSink {
  writePart(blob: Blob): Task<PartInfo>;
  /** Gives the event loop a turn, if one is due. */
  pause(): Task;
}

/** Saves one store, checkpoint after checkpoint. */
export class StoreWriter {
  private chain = NO_CHAIN;

  constructor(
    private readonly space: StateSpace,
    private readonly store: SavedStore,
  ) {}

  /** The next snapshot must be full, because the last one may not have been saved. */
  breakChain(): void {
    this.chain = NO_CHAIN;
  }

  snapshot(full: boolean): StoreSnapshot {
    return this.store.snapshot(full || this.shouldCompact());
  }

  /** Keeps a chain under about twice the size of the state, so that neither disk nor restore time grows with age. */
  private shouldCompact(): boolean {
    const { chain, store } = this;
    return (
      chain.parts.length === 0 ||
      chain.increments >= MAX_INCREMENTS ||
      chain.incrementBytes >= chain.baseBytes ||
      chain.records + store.changes >= 2 * store.size
    );
  }

  *write(snapshot: StoreSnapshot, sink: PartSink): Task<SavedStoreInfo> {
    const info = { scope: this.space.scope, slots: this.space.columns.map(({ slot }) => describeSlot(slot)) };
    const parts: PartInfo[] = [];
    let blob = new BlobWriter();
    let records = 0;
    do {
      const slice: StateRecord[] = yield* wait(snapshot.next());
      const json = JSON.stringify(slice);
      if (snapshot.full && snapshot.done && records === 0 && json.length <= INLINE_CHARACTERS) {
        this.chain = NO_CHAIN;
        return { ...info, parts, records: slice };
      }
      if (slice.length > 0) blob.add(json);
      records += slice.length;
      if (blob.size >= PART_BYTES || !blob.hasRoom || (snapshot.done && !blob.isEmpty)) {
        parts.push(yield* sink.writePart(blob.finish()));
        blob = new BlobWriter();
      }
      if (!snapshot.done) yield* sink.pause();
    } while (!snapshot.done);

    const { chain } = this;
    const bytes = parts.reduce((sum, part) => sum + part.bytes, 0);
    this.chain = snapshot.full
      ? { ...NO_CHAIN, parts, records, baseBytes: bytes }
      : {
          parts: [...chain.parts, ...parts],
          records: chain.records + records,
          baseBytes: chain.baseBytes,
          incrementBytes: chain.incrementBytes + bytes,
          increments: chain.increments + Math.sign(records),
        };
    return { ...info, parts: this.chain.parts };
  }
}

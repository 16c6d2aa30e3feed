import type { StateSpace } from '../state/stateSpace.js';
import type { StateRecord } from '../format/slot.js';
import type { SavedStore, StoreSnapshot } from '../state/store.js';
import { wait, type Task } from '../core/task.js';
import { BlobWriter, type Blob } from '../format/blob.js';
import type { PartInfo, SavedStoreInfo } from '../format/manifest.js';
import { describeSlot } from '../format/slotCodec.js';
import { Chain } from './chain.js';

const PART_BYTES = 4 * 1024 * 1024;

/** A store this small goes into the manifest, so that a small job's checkpoint is one file. */
const INLINE_CHARACTERS = 4 * 1024;

export interface PartSink {
  writePart(blob: Blob): Task<PartInfo>;
  /** Gives the event loop a turn, if one is due. */
  pause(): Task;
}

/** Saves one store, checkpoint after checkpoint. */
export class StoreWriter {
  private chain: Chain | undefined;

  constructor(
    private readonly space: StateSpace,
    private readonly store: SavedStore,
  ) {}

  /** The next snapshot must be full, because the last one may not have been saved. */
  breakChain(): void {
    this.chain = undefined;
  }

  snapshot(full: boolean): StoreSnapshot {
    const { chain, store } = this;
    return store.snapshot(full || !chain || chain.isTooLong(store));
  }

  *write(snapshot: StoreSnapshot, sink: PartSink): Task<SavedStoreInfo> {
    const info = { scope: this.space.scope, slots: this.space.columns.map(({ slot }) => describeSlot(slot)) };
    const parts: PartInfo[] = [];
    let blob = new BlobWriter();
    let records = 0;
    let generation: number | undefined;
    const chain = snapshot.full ? undefined : this.chain;
    this.breakChain();
    do {
      const slice: StateRecord[] = yield* wait(snapshot.next());
      const json = JSON.stringify(slice);
      if (snapshot.full && snapshot.done && records === 0 && json.length <= INLINE_CHARACTERS)
        return { ...info, parts, records: slice };
      if (slice.length > 0) blob.add(json);
      records += slice.length;
      if (blob.size >= PART_BYTES || !blob.hasRoom || (snapshot.done && !blob.isEmpty)) {
        if (snapshot.done && parts.length === 0) generation = chain?.absorbInto(blob);
        parts.push(yield* sink.writePart(blob.finish()));
        if (!snapshot.done) blob = new BlobWriter();
      }
      if (!snapshot.done) yield* sink.pause();
    } while (!snapshot.done);

    chain?.extend(parts, records, generation === undefined ? undefined : { blob, generation });
    this.chain = chain ?? (parts.length > 0 ? new Chain(parts, records) : undefined);
    return { ...info, parts: this.chain?.parts ?? [] };
  }
}

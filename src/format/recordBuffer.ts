import type { Json } from '../core/json.js';
import type { KeyId } from '../core/keys.js';
import { Queue } from '../core/queue.js';
import type { Slot, StateRecord } from './slot.js';
import { pack } from './slotCodec.js';

/** A slice holds about this many plain values: a millisecond or two of work. */
const SLICE_WEIGHT = 8_192;

/** The first slices are smaller, because code that V8 has yet to compile takes ten times as long. */
const FIRST_SLICE_WEIGHT = 1_024;
const GROWTH = 1.125;

/** Collects a snapshot's records as deep copies, so that later changes in place cannot reach them. */
export class RecordBuffer {
  private readonly slices = new Queue<StateRecord[]>();
  private open: StateRecord[] = [];
  private weight = 0;
  private sliceWeight = FIRST_SLICE_WEIGHT;
  /** Kept for the checkpoint to raise: a row may be encoded inside a user's callback, which could swallow it. */
  private failure: { error: unknown } | undefined;

  setCell(key: KeyId, slot: Slot, value: unknown, stamp: number): void {
    const json = this.pack(key, slot, value);
    this.add(slot.ttl ? [key, slot.index, json, stamp] : [key, slot.index, json]);
  }

  setEntry(key: KeyId, slot: Slot, id: KeyId, value: unknown, stamp: number): void {
    const json = this.pack(key, slot, value);
    this.weight += weigh(id);
    this.add(slot.ttl ? [key, slot.index, id, json, stamp] : [key, slot.index, id, json]);
  }

  removeEntry(key: KeyId, slot: Slot, id: KeyId): void {
    this.add([key, slot.index, id]);
  }

  clearSlot(key: KeyId, slot: Slot): void {
    this.add([key, slot.index]);
  }

  isEmpty(): boolean {
    return this.slices.length === 0 && this.open.length === 0;
  }

  hasFullSlice(): boolean {
    return this.slices.length > 0;
  }

  takeSlice(): StateRecord[] {
    if (this.failure) throw this.failure.error;
    if (this.slices.length === 0) this.seal();
    return this.slices.shift() ?? [];
  }

  clear(): void {
    this.seal();
    this.slices.clear();
  }

  private pack(key: KeyId, slot: Slot, value: unknown): Json {
    if (this.failure) return null;
    try {
      const json = pack(slot, key, value);
      this.weight += weigh(json);
      return json;
    } catch (error) {
      this.failure = { error };
      return null;
    }
  }

  private add(record: StateRecord): void {
    this.open.push(record);
    this.weight += weigh(record[0]);
    if (this.weight >= this.sliceWeight) this.seal();
  }

  private seal(): void {
    this.slices.push(this.open);
    this.open = [];
    this.weight = 0;
    this.sliceWeight = Math.min(SLICE_WEIGHT, this.sliceWeight * GROWTH);
  }
}

function weigh(json: Json): number {
  if (typeof json === 'string') return 1 + (json.length >> 5);
  if (typeof json !== 'object' || json === null) return 1;
  let weight = 1;
  for (const child of Array.isArray(json) ? json : Object.values(json)) weight += weigh(child);
  return weight;
}

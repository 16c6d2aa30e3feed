import { isList, type PackedChunk, type SlotInfo } from './slotCodec.js';
import type { Json } from '../core/json.js';
import { compareKeyIds, type KeyId } from '../core/keys.js';
import type { StateRecord } from './slot.js';

/** A value in its stored form, with the stamp of its TTL. */
export interface Stamped {
  readonly value: Json;
  readonly stamp: number | undefined;
}

/** A cell is kept as a table with this one entry. */
const CELL = '';

/** What one key holds once its records have been applied. It needs none of the job's code. */
export class StoredRow {
  private columns: (Map<KeyId, Stamped> | undefined)[] = [];

  constructor(readonly slots: readonly SlotInfo[]) {}

  apply([, index, ...rest]: StateRecord): void {
    if (index === undefined) this.columns = [];
    else if (rest.length === 0) this.columns[index] = undefined;
    else {
      const id = this.slots[index].shape === 'table' ? (rest.shift() as KeyId) : CELL;
      if (rest.length === 0) this.columns[index]?.delete(id);
      else (this.columns[index] ??= new Map()).set(id, { value: rest[0], stamp: rest[1] as number | undefined });
    }
  }

  holds(index: number): boolean {
    return Boolean(this.columns[index]?.size);
  }

  isEmpty(): boolean {
    return !this.columns.some((column) => column?.size);
  }

  cell(index: number): Stamped | undefined {
    return this.columns[index]?.get(CELL);
  }

  entries(index: number): [KeyId, Stamped][] {
    return [...(this.columns[index] ?? [])].sort(([a], [b]) => compareKeyIds(a, b));
  }

  /** `index` is that of the cell with the list's last chunk. The table of the earlier chunks comes next. */
  list(index: number): Stamped[] {
    const last = this.cell(index)?.value as PackedChunk | undefined;
    if (!last) return [];
    // Higher numbers are the expired remains of an older list.
    const earlier = this.entries(index + 1).filter(([number]) => (number as number) < last[0]);
    const chunks = [...earlier.map(([, { value }]) => value as PackedChunk), last];
    return chunks.flatMap(([, values, stamps]) => values.map((value, at) => ({ value, stamp: stamps?.[at] })));
  }
}

/** The slots that begin a state, with their indexes: a list has a second one, which is left out. */
export function statesOf(slots: readonly SlotInfo[]): [number, SlotInfo][] {
  return [...slots.entries()].filter(([, slot]) => !isList(slot) || slot.shape === 'cell');
}

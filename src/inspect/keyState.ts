import { describeFormat, isList, packValue, valueReader } from '../format/slotCodec.js';
import { fromKeyId, showKeyId, type KeyId } from '../core/keys.js';
import { cellValue, listValues, mapEntries, peekAt, unexpired } from '../state/contents.js';
import type { Slot } from '../format/slot.js';
import type { StateSpace } from '../state/stateSpace.js';
import type { Table } from '../state/store.js';
import type { KeyState, StateContent } from './types.js';

const MAX_ITEMS = 1_000;

/** Call it between two records. */
export function readKey(space: StateSpace, key: KeyId): KeyState {
  return peekAt(space.store, key, () => readCurrentKey(space));
}

function readCurrentKey({ columns, store }: StateSpace): KeyState {
  const states: [string, StateContent][] = [];
  const timers: Record<string, number[] | undefined> = {};
  for (const column of columns) {
    const { slot, expiry } = column;
    if ('timers' in column) {
      timers[slot.name] = take(column.timers.times(), MAX_ITEMS);
      continue;
    }
    const isVisible = unexpired(expiry?.returnsExpired ? undefined : expiry);
    const copy = copier(slot, store.key);
    const add = (value: unknown, truncated = false): number =>
      states.push([slot.name, { kind: slot.kind as StateContent['kind'], value, truncated }]);

    if (isList(slot)) {
      // A list is a cell with its last chunk, and then a table with the earlier ones.
      if (!('cell' in column)) continue;
      const { table } = columns[slot.index + 1] as { table: Table };
      const values = take(listValues(column.cell, table, isVisible), MAX_ITEMS + 1);
      if (values.length > 0) add(values.slice(0, MAX_ITEMS).map(copy), values.length > MAX_ITEMS);
    } else if ('table' in column) {
      const entries = take(mapEntries(column.table, isVisible), MAX_ITEMS + 1);
      const copies = entries.slice(0, MAX_ITEMS).map(([id, value]) => [fromKeyId(id), copy(value)] as const);
      if (entries.length > 0) add(new Map(copies), entries.length > MAX_ITEMS);
    } else {
      const value = cellValue(column.cell, isVisible);
      if (value !== undefined) add(copy(value));
    }
  }
  return {
    states: Object.fromEntries(states),
    eventTimers: timers.event ?? [],
    processingTimers: timers.processing ?? [],
  };
}

/** Copies a value the way a checkpoint and a restore would, so that a codec's classes come out whole. */
function copier(slot: Slot, key: KeyId): (value: unknown) => unknown {
  const what = `state "${slot.name}" for key ${showKeyId(key)}`;
  const read = valueReader(slot, describeFormat(slot), what);
  return (value) => read(packValue(slot, value, () => what));
}

export function take<T>(items: Iterable<T>, count: number): T[] {
  const taken: T[] = [];
  for (const item of items) if (taken.push(item) === count) break;
  return taken;
}

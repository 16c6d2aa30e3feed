import { describeFormat, isList, packValue, valueReader } from '../format/slotCodec.js';
import { fromKeyId, showKeyId, type KeyId } from '../core/keys.js';
import type { Expiry } from '../state/expiry.js';
import type { Chunk, Slot } from '../format/slot.js';
import type { StateSpace } from '../state/stateSpace.js';
import type { Cell, Table } from '../state/store.js';
import type { KeyState, StateContent } from './types.js';

const MAX_ITEMS = 1_000;

/** Reads the store itself, because a state's own methods refresh and remove. Call it between two records. */
export function readKey(space: StateSpace, key: KeyId): KeyState {
  const { store } = space;
  const read = (): KeyState => space.within(key, () => readCurrentKey(space));
  try {
    return store.peek ? store.peek(read) : read();
  } catch (error) {
    space.leave();
    throw error;
  }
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
    const copy = copier(slot, store.key);
    const add = (value: unknown, truncated = false): number =>
      states.push([slot.name, { kind: slot.kind as StateContent['kind'], value, truncated }]);

    if (isList(slot)) {
      // A list is a cell with its last chunk, and then a table with the earlier ones.
      if (!('cell' in column)) continue;
      const { table } = columns[slot.index + 1] as { table: Table };
      const values = take(listValues(column.cell, table, expiry), MAX_ITEMS + 1);
      if (values.length > 0) add(values.slice(0, MAX_ITEMS).map(copy), values.length > MAX_ITEMS);
    } else if ('table' in column) {
      const entries = take(mapEntries(column.table, expiry), MAX_ITEMS + 1);
      const copies = entries.slice(0, MAX_ITEMS).map(([id, value]) => [fromKeyId(id), copy(value)] as const);
      if (entries.length > 0) add(new Map(copies), entries.length > MAX_ITEMS);
    } else {
      const value = column.cell.get();
      if (value !== undefined && isVisible(expiry, column.cell.stamp())) add(copy(value));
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

function* listValues(lastCell: Cell, earlier: Table, expiry: Expiry | undefined): Generator {
  const last = lastCell.get() as Chunk | undefined;
  if (!last) return;
  const visible = ({ values, stamps }: Chunk): unknown[] =>
    values.filter((_value, index) => isVisible(expiry, stamps?.[index] ?? 0));
  for (const number of earlier.ids()) {
    if ((number as number) < last.number) yield* visible(earlier.get(number)?.value as Chunk);
  }
  yield* visible(last);
}

function* mapEntries(table: Table, expiry: Expiry | undefined): Generator<[KeyId, unknown]> {
  for (const id of table.ids()) {
    const entry = table.get(id);
    if (entry && isVisible(expiry, entry.stamp)) yield [id, entry.value];
  }
}

function isVisible(expiry: Expiry | undefined, stamp: number): boolean {
  return !expiry || expiry.returnsExpired || !expiry.isExpired(stamp);
}

export function take<T>(items: Iterable<T>, count: number): T[] {
  const taken: T[] = [];
  for (const item of items) if (taken.push(item) === count) break;
  return taken;
}

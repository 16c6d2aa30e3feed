import { isList } from '../../src/format/slotCodec.js';
import { fromKeyId, type KeyId } from '../../src/core/keys.js';
import type { Chunk, TimeDomain } from '../../src/format/slot.js';
import type { Column, StateSpace } from '../../src/state/stateSpace.js';
import type { Entry } from '../../src/state/store.js';

// These read the store itself, not the handles that callbacks get, so that looking refreshes no TTL and frees nothing.

export interface PendingTimer {
  readonly key: unknown;
  readonly time: number;
  readonly domain: TimeDomain;
}

/** The states that hold anything for `key`, by name. */
export function stateOf(space: StateSpace, key: KeyId): Record<string, unknown> {
  const names = new Set(space.columns.filter(({ slot }) => slot.kind !== 'timers').map(({ slot }) => slot.name));
  return space.within(key, () => {
    const contents = [...names].map((name) => [name, contentOf(space, name)] as const);
    return Object.fromEntries(contents.filter(([, content]) => content !== undefined));
  });
}

/** By time, and then by key. */
export function timersOf(space: StateSpace): PendingTimer[] {
  const timersOfKey = (id: KeyId): PendingTimer[] =>
    space.columns.flatMap((column) => {
      const times = 'timers' in column ? [...column.timers.times()] : [];
      return times.map((time) => ({ key: fromKeyId(id), time, domain: column.slot.name as TimeDomain }));
    });
  return [...space.store.keys()]
    .flatMap((id) => space.within(id, () => timersOfKey(id)))
    .sort((a, b) => a.time - b.time);
}

function contentOf(space: StateSpace, name: string): unknown {
  const columns = space.columns.filter(({ slot }) => slot.name === name && slot.kind !== 'timers');
  const [{ slot, expiry }] = columns;
  const isLive = (stamp: number): boolean => !expiry?.isExpired(stamp);
  if (isList(slot)) {
    const elements = chunksOf(columns).flatMap(({ values, stamps = [] }) =>
      values.filter((_, at) => isLive(stamps[at])),
    );
    return elements.length > 0 ? elements : undefined;
  }
  const entries = entriesOf(columns[0]).filter(([, { stamp }]) => isLive(stamp));
  if (entries.length === 0) return undefined;
  return slot.shape === 'cell'
    ? entries[0][1].value
    : new Map(entries.map(([id, { value }]) => [fromKeyId(id), value]));
}

function chunksOf(columns: readonly Column[]): Chunk[] {
  const [last, earlier] = columns.map((column) => entriesOf(column).map(([, { value }]) => value as Chunk));
  return last.flatMap((chunk) => [...earlier.filter(({ number }) => number < chunk.number), chunk]);
}

/** A cell counts as a table of at most one entry. */
function entriesOf(column: Column): [KeyId, Entry][] {
  if ('table' in column) return [...column.table.ids()].map((id) => [id, { ...(column.table.get(id) as Entry) }]);
  if (!('cell' in column)) return [];
  const value = column.cell.get();
  return value === undefined ? [] : [['', { value, stamp: column.cell.stamp() }]];
}

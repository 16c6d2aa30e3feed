import { twoCopies } from '../core/errors.js';
import { HeapStore } from './heap/heapStore.js';
import { HeapTable } from './heap/heapTable.js';
import { HeapTimers } from './heap/heapTimers.js';
import type { SlotOptions, StateSpace } from './stateSpace.js';
import type { KeyedStore, Table, TableStore, TimerQueue } from './store.js';
import type { TimeDomain } from '../format/slot.js';

// These are not methods of the space or of the heap's store, so that a bundler can leave them out where they are unused.

export function addTable(space: StateSpace, options: SlotOptions): Table {
  const { store } = space;
  const slot = space.nextSlot(options, 'table');
  const table = store instanceof HeapStore ? new HeapTable(store, slot) : tableStore(store).table(slot);
  space.columns.push({ ...space.columnOptions(options), slot, table });
  options.expiry?.sweeper?.columns.push(table);
  return space.undoable(table, slot, options);
}

export function addTimers(space: StateSpace, domain: TimeDomain): TimerQueue {
  const { store } = space;
  const slot = space.nextSlot({ name: domain, kind: 'timers' }, 'table');
  const timers = store instanceof HeapStore ? new HeapTimers(store, slot) : tableStore(store).timers(slot);
  space.columns.push({ slot, timers });
  return space.undoable(timers, slot);
}

/** A store that is neither ours on the heap nor makes its own tables is the heap store of another copy of this package. */
function tableStore(store: KeyedStore): TableStore {
  if ('table' in store) return store as TableStore;
  throw twoCopies();
}

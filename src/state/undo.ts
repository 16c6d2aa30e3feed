import type { Slot, ValueFormat } from '../format/slot.js';
import type { Cell, KeyedStore, Table, TimerQueue } from './store.js';

/** What state needs of the log of an operator that has dead letters. The log itself is in no other bundle. */
export interface Undo {
  /** A cell, table or timer queue that does as `column` does, and notes how to take that back. */
  wrap<C extends Cell | Table | TimerQueue>(column: C, store: KeyedStore, slot: Slot, format?: ValueFormat<unknown>): C;
  /** Call it before the user's code gets a value out of a list. Reading a list backs up the list, and not its values. */
  lend(value: unknown): void;
  /** Backs up a value that was read before the attempt began, and returns the means to have it as it was, afterwards. */
  keep(value: unknown, codec: Slot['codec']): () => unknown;
}

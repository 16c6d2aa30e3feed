import type { KeyId } from '../core/keys.js';
import type { Chunk } from '../format/slot.js';
import type { Expiry } from './expiry.js';
import type { Cell, KeyedStore, Table } from './store.js';

// Reading state from outside its operator. A state's own methods will not do, because they refresh and remove.

/** Whether to show what has this TTL stamp. */
export type Visibility = (stamp: number) => boolean;

export function unexpired(expiry: Expiry | undefined): Visibility {
  if (!expiry) return () => true;
  const now = expiry.currentTime();
  return (stamp) => !expiry.isExpired(stamp, now);
}

/** Runs `read` with `key` as the current key, and marks nothing as changed. Call it between two callbacks. */
export function peekAt<T>(store: KeyedStore, key: KeyId, read: () => T): T {
  return store.peek(() => {
    store.select(key);
    try {
      return read();
    } finally {
      store.release();
    }
  });
}

export function cellValue(cell: Cell, isVisible: Visibility): unknown {
  const value = cell.get();
  return value !== undefined && isVisible(cell.stamp()) ? value : undefined;
}

export function* listValues(lastCell: Cell, earlier: Table, isVisible: Visibility): Generator {
  const last = lastCell.get() as Chunk | undefined;
  if (!last) return;
  const visible = ({ values, stamps }: Chunk): unknown[] =>
    values.filter((_value, index) => isVisible(stamps?.[index] ?? 0));
  for (const number of earlier.ids()) {
    if ((number as number) < last.number) yield* visible(earlier.get(number)?.value as Chunk);
  }
  yield* visible(last);
}

export function* mapEntries(table: Table, isVisible: Visibility): Generator<[KeyId, unknown]> {
  for (const id of table.ids()) {
    const entry = table.get(id);
    if (entry && isVisible(entry.stamp)) yield [id, entry.value];
  }
}

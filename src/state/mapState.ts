import { fromKeyId, toKeyId, type KeyId } from '../core/keys.js';
import { Expiry } from './expiry.js';
import { descriptor, type StateDescriptor } from './descriptor.js';
import type { Observers } from './mismatch/types.js';
import type { StateSpace } from './stateSpace.js';
import { idsInOrder, newestStamp } from './heap/orderedIds.js';
import type { Table } from './store.js';
import { addTable } from './tables.js';
import type { MapState, StateOptions } from './types.js';
import { attachView, type ViewOption } from './view/target.js';

/** Declares a map per key. Its keys are compared by value, as stream keys are, and may be `null`. */
export function mapState<K, V>(options: StateOptions<V> & ViewOption<Map<K, V>> = {}): StateDescriptor<MapState<K, V>> {
  return descriptor((name, space) => {
    const state = bindMap<K, V>(name, options, space);
    attachView(options, space, name);
    return state;
  });
}

export function bindMap<K, V>(name: string, options: StateOptions<V>, space: StateSpace): TableMap<K, V> {
  const expiry = Expiry.of(options, space);
  const observers = {};
  const table = addTable(space, { name, kind: 'map', format: options, expiry, observers });
  return new TableMap(space, table, expiry, observers);
}

class TableMap<K, V> implements MapState<K, V> {
  constructor(
    private readonly space: StateSpace,
    private readonly table: Table,
    private readonly expiry: Expiry | undefined,
    private readonly observers: Observers,
  ) {}

  get(key: K): V | undefined {
    this.space.check();
    return this.read(this.idOf(key));
  }

  contains(key: K): boolean {
    return this.get(key) !== undefined;
  }

  put(key: K, value: V): void {
    const { table, expiry } = this;
    this.space.check();
    const id = this.idOf(key);
    this.observers.shapes?.note(value);
    if (value === undefined) table.remove(id);
    else table.put(id, value, expiry ? expiry.stamp(table.get(id)?.stamp ?? -Infinity) : 0);
  }

  putAll(entries: Iterable<readonly [K, V]>): void {
    this.space.check();
    for (const [key, value] of entries) this.put(key, value);
  }

  remove(key: K): void {
    this.space.check();
    this.table.remove(this.idOf(key));
  }

  entries(): IterableIterator<[K, V]> {
    return this.iterate((id, value) => [fromKeyId(id) as K, value]);
  }

  keys(): IterableIterator<K> {
    return this.iterate((id) => fromKeyId(id) as K);
  }

  values(): IterableIterator<V> {
    return this.iterate((_id, value) => value);
  }

  isEmpty(): boolean {
    const { table, expiry } = this;
    this.space.check();
    if (!expiry || expiry.returnsExpired) return table.isEmpty();
    if (!expiry.isExpired(newestStamp(table))) return false;
    for (const id of idsInOrder(table)) {
      if (!expiry.isExpired(table.get(id)?.stamp ?? -Infinity)) return false;
      table.remove(id);
    }
    return true;
  }

  clear(): void {
    this.space.check();
    this.table.clear();
  }

  /** Removes an entry whose TTL in event time is over at `timestamp`, wherever the watermark is. */
  expireAt(key: K, timestamp: number): void {
    const { table, expiry } = this;
    if (expiry?.time !== 'event') return;
    const id = toKeyId(key);
    const entry = table.get(id);
    if (entry && expiry.isExpired(entry.stamp, timestamp)) table.remove(id);
  }

  private idOf(key: K): KeyId {
    const id = toKeyId(key);
    this.observers.keys?.note(id);
    return id;
  }

  private read(id: KeyId): V | undefined {
    const { table, expiry } = this;
    const entry = table.get(id);
    if (entry === undefined) return undefined;
    const { value, stamp } = entry;
    if (expiry?.isExpired(stamp)) {
      table.remove(id);
      if (!expiry.returnsExpired) return undefined;
    } else if (expiry?.refreshesOnRead) table.put(id, value, expiry.stamp(stamp));
    return value as V;
  }

  private iterate<T>(pick: (id: KeyId, value: V) => T): IterableIterator<T> {
    this.space.check();
    return this.walk(this.space.store.key, pick);
  }

  /** Lazy, because only the entries that are reached count as read. */
  private *walk<T>(key: KeyId, pick: (id: KeyId, value: V) => T): IterableIterator<T> {
    this.space.checkKey(key);
    for (const id of idsInOrder(this.table)) {
      const value = this.read(id);
      if (value === undefined) continue;
      yield pick(id, value);
      this.space.checkKey(key);
    }
  }
}

import type { TtlOptions } from 'rxjs-stateful';

// State as its documentation describes it, in the plainest way: every value has a stamp, and nothing is ever swept.

interface Stamped<T> {
  value: T;
  stamp: number;
}

export interface NaiveKey {
  /** The value, the sum and the mean. */
  cells: Map<string, Stamped<unknown>>;
  list: Stamped<unknown>[];
  map: Map<unknown, Stamped<unknown>>;
}

export function naiveKey(): NaiveKey {
  return { cells: new Map(), list: [], map: new Map() };
}

export function inKeyOrder(a: unknown, b: unknown) {
  if (typeof a !== typeof b) return typeof a === 'number' ? -1 : 1;
  return a === b ? 0 : (a as number) < (b as number) ? -1 : 1;
}

/** Handles like those of `everyKind`, for one callback. `now` is the TTL's clock, and `stamp` what a write gets. */
export function naiveHandles(data: NaiveKey, ttl: TtlOptions | undefined, now: number, stamp: number) {
  const expired = (item: Stamped<unknown>) => ttl !== undefined && item.stamp + ttl.duration <= now;
  const refreshes = ttl?.refreshOn === 'read-and-write';

  function read<K>(items: Map<K, Stamped<unknown>>, key: K) {
    const item = items.get(key);
    if (item && expired(item)) {
      items.delete(key);
      return ttl?.returnExpired ? item.value : undefined;
    }
    if (item && refreshes) item.stamp = Math.max(item.stamp, stamp);
    return item?.value;
  }

  function write<K>(items: Map<K, Stamped<unknown>>, key: K, value: unknown) {
    items.set(key, { value, stamp: Math.max(stamp, items.get(key)?.stamp ?? stamp) });
  }

  const { cells, map } = data;
  const addAll = (values: unknown[]) => void data.list.push(...values.map((value) => ({ value, stamp })));
  const added = () => (read(cells, 'mean') ?? []) as number[];
  return {
    value: {
      value: () => read(cells, 'value'),
      update: (value: unknown) => write(cells, 'value', value),
      clear: () => void cells.delete('value'),
    },
    sum: {
      get: () => read(cells, 'sum'),
      add: (n: number) => write(cells, 'sum', ((read(cells, 'sum') ?? 0) as number) + n),
      clear: () => void cells.delete('sum'),
    },
    mean: {
      get(numbers = added()) {
        return numbers.length > 0 ? numbers.reduce((a, b) => a + b) / numbers.length : undefined;
      },
      add: (n: number) => write(cells, 'mean', [...added(), n]),
      clear: () => void cells.delete('mean'),
    },
    list: {
      get() {
        const live = data.list.filter((item) => !expired(item));
        const visible = ttl?.returnExpired ? data.list : live;
        if (refreshes || live.length === 0) data.list = live;
        if (refreshes) for (const item of live) item.stamp = Math.max(item.stamp, stamp);
        return visible.map(({ value }) => value);
      },
      add: (value: unknown) => addAll([value]),
      addAll,
      update: (values: unknown[]) => ((data.list = []), addAll(values)),
      clear: () => void (data.list = []),
    },
    map: {
      get: (key: unknown) => read(map, key),
      contains: (key: unknown) => read(map, key) !== undefined,
      put: (key: unknown, value: unknown) => write(map, key, value),
      remove: (key: unknown) => void map.delete(key),
      *entries() {
        for (const key of [...map.keys()].sort(inKeyOrder)) {
          const value = read(map, key);
          if (value !== undefined) yield [key, value];
        }
      },
      isEmpty: () => [...map.values()].every((item) => expired(item) && !ttl?.returnExpired),
      clear: () => map.clear(),
    },
  };
}

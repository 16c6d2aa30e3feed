import type { Slot, StateRecord } from '../format/slot.js';
import type { KeyId } from '../core/keys.js';
import type { Eventually } from '../core/task.js';

// What a backend provides. Every kind of state, with TTL, is built once on top of cells, tables and timer queues.

/** About how many rows or entries a sweep visits between two yields. */
export const SWEEP_STEP = 128;

/**
 * Removes what is stamped `cutoff` or earlier, and returns the oldest stamp left. It may skip what is written after it
 * began, so it ends however fast state grows. A step changes the current key: take it only between callbacks.
 */
export type Sweep = Generator<void, number, void>;

/** Reading an object from a cell or table counts as writing it, because the caller may change it in place. */
export interface Cell {
  get(): unknown;
  /** `-Infinity` when the cell is empty. */
  stamp(): number;
  /** `value` is never `undefined`. */
  set(value: unknown, stamp: number): void;
  clear(): void;
  sweep(cutoff: number): Sweep;
}

export interface Entry {
  readonly value: unknown;
  readonly stamp: number;
}

export interface Table {
  /** The table that this one only stands in front of. */
  readonly inner?: Table;
  /** The entry is valid only until the next write to the table. */
  get(id: KeyId): Entry | undefined;
  put(id: KeyId, value: unknown, stamp: number): void;
  remove(id: KeyId): void;
  /** In the order of `compareKeyIds`. The table may change meanwhile, so an id may no longer be there when reached. */
  ids(): Iterable<KeyId>;
  isEmpty(): boolean;
  clear(): void;
  sweep(cutoff: number): Sweep;
}

/** Saved as a table whose ids are times. `add`, `remove`, `times` and `clear` concern the current key. */
export interface TimerQueue {
  /** Over all keys. */
  readonly size: number;
  /** Returns whether the timer is new. */
  add(time: number): boolean;
  remove(time: number): void;
  times(): Iterable<number>;
  clear(): void;
  /** No later than the earliest timer; `Infinity` when there is none. */
  nextTime(): number;
  /** Makes `nextTime` exact, where deleted timers can linger. It leaves the current key as it is. */
  skipDeleted?(): void;
  /** How many timers are due by `limit`, perhaps with deleted ones. It stops counting once past `most`. */
  countDue(limit: number, most: number): number;
  /** Removes the first timer due by `limit`, in order of time and then key, and makes its key the current one. */
  poll(limit: number): number | undefined;
}

/**
 * Keys in the order of `compareKeyIds`, in short steps, of which some give no key. It has every key that holds anything
 * from its first step to its last, and perhaps others. Take a step only between callbacks.
 */
export type KeyWalk = Generator<KeyId | undefined, void, void>;

export interface KeyedStore {
  /** The current key. */
  readonly key: KeyId;
  /** The number of keys that have state or timers. A store on disk may estimate it. */
  readonly keyCount: number;
  /** The most elements that a list keeps in one cell or entry. */
  readonly listChunkSize: number;
  /** Whether it can no longer be read. A store on the heap always can. */
  readonly closed?: boolean;
  cell(slot: Slot): Cell;
  select(key: KeyId): void;
  /** Ends the work on the current key, and frees the key if it holds nothing. */
  release(): void;
  /** The keys that hold anything, in the order of `compareKeyIds`. State may change meanwhile. */
  keys(): Iterable<KeyId>;
  /** The keys after the given one. The heap's store lacks it: see `sortedKeys.ts`. */
  walkKeys?(after: KeyId | undefined): KeyWalk;
  /** Runs `read`, which changes no object that it gets, so that nothing counts as written. */
  peek<T>(read: () => T): T;
}

/** Every store is one, except the heap's: see `tables.ts`. */
export interface TableStore extends KeyedStore {
  table(slot: Slot): Table;
  timers(slot: Slot): TimerQueue;
}

/** A store as it was at a barrier, read out in slices while records go on changing it. */
export interface StoreSnapshot {
  /** Whether it holds everything, or only the changes since the snapshot before. */
  readonly full: boolean;
  readonly done: boolean;
  /** The next slice, small enough to encode without a noticeable pause. */
  next(): Eventually<StateRecord[]>;
  /** Frees what it holds, done or not. After a snapshot that was not saved, the next is asked to be full. */
  close(): void;
}

/** A store in a job. */
export interface SavedStore extends KeyedStore {
  /** The number of cells, entries and timers; an estimate will do, if it is zero when they are. */
  readonly size: number;
  /** About how many records an increment would have now. */
  readonly changes: number;
  /** Called once its slots are declared, before any use. It starts empty. */
  open?(): Eventually<void>;
  /** Called between records, with no other snapshot open. It may give a full one even when not asked. */
  snapshot(full: boolean): StoreSnapshot;
  close?(): Eventually<void>;
}

/** Where a job keeps its keyed state while it runs. The default is the heap. */
export interface StateBackend {
  readonly name: string;
  /** @internal */
  createStore(uid: string): SavedStore;
}

import { isObject } from '../core/checks.js';
import type { KeyId } from '../core/keys.js';
import type { Slot } from '../format/slot.js';
import type { Cell, Entry, KeyedStore, Sweep, Table, TimerQueue } from './store.js';

export interface Undoable {
  readonly store: KeyedStore;
  readonly slot: Slot;
  /** Whether its values are containers of ours, with the user's values in arrays named `values`. */
  readonly holdsLists: boolean;
  putBack(id: KeyId | undefined, value: unknown, stamp: number): void;
}

export interface Recorder {
  readonly recording: boolean;
  overwriting(column: Undoable, id: KeyId | undefined, value: unknown, stamp: number): void;
  /** For an object that is handed out, and so may be changed in place. */
  reading(column: Undoable, id: KeyId | undefined, value: object, stamp: number): void;
}

abstract class UndoableColumn<Inner> implements Undoable {
  constructor(
    protected readonly log: Recorder,
    readonly inner: Inner,
    readonly store: KeyedStore,
    readonly slot: Slot,
    readonly holdsLists: boolean,
  ) {}

  abstract putBack(id: KeyId | undefined, value: unknown, stamp: number): void;
}

export class UndoableCell extends UndoableColumn<Cell> implements Cell {
  get(): unknown {
    const value = this.inner.get();
    if (this.log.recording && isObject(value)) this.log.reading(this, undefined, value, this.oldStamp());
    return value;
  }

  stamp(): number {
    return this.inner.stamp();
  }

  set(value: unknown, stamp: number): void {
    this.beforeWrite();
    this.inner.set(value, stamp);
  }

  clear(): void {
    this.beforeWrite();
    this.inner.clear();
  }

  sweep(cutoff: number): Sweep {
    return this.inner.sweep(cutoff);
  }

  putBack(_id: KeyId | undefined, value: unknown, stamp: number): void {
    if (value === undefined) this.inner.clear();
    else this.inner.set(value, stamp);
  }

  private beforeWrite(): void {
    if (this.log.recording) this.log.overwriting(this, undefined, this.inner.get(), this.oldStamp());
  }

  private oldStamp(): number {
    return this.slot.ttl === undefined ? 0 : this.inner.stamp();
  }
}

export class UndoableTable extends UndoableColumn<Table> implements Table {
  get(id: KeyId): Entry | undefined {
    const entry = this.inner.get(id);
    if (this.log.recording && isObject(entry?.value)) this.log.reading(this, id, entry.value, entry.stamp);
    return entry;
  }

  put(id: KeyId, value: unknown, stamp: number): void {
    const { inner, log } = this;
    const entry = log.recording ? inner.get(id) : undefined;
    const oldValue = entry?.value;
    const oldStamp = entry?.stamp ?? 0;
    inner.put(id, value, stamp);
    if (log.recording) log.overwriting(this, id, oldValue, oldStamp);
  }

  remove(id: KeyId): void {
    this.beforeRemoval(id);
    this.inner.remove(id);
  }

  ids(): Iterable<KeyId> {
    return this.inner.ids();
  }

  isEmpty(): boolean {
    return this.inner.isEmpty();
  }

  clear(): void {
    if (this.log.recording) for (const id of this.inner.ids()) this.beforeRemoval(id);
    this.inner.clear();
  }

  sweep(cutoff: number): Sweep {
    return this.inner.sweep(cutoff);
  }

  putBack(id: KeyId, value: unknown, stamp: number): void {
    if (value === undefined) this.inner.remove(id);
    else this.inner.put(id, value, stamp);
  }

  private beforeRemoval(id: KeyId): void {
    const entry = this.log.recording ? this.inner.get(id) : undefined;
    if (entry) this.log.overwriting(this, id, entry.value, entry.stamp);
  }
}

/** A timer that is polled stays spent. */
export class UndoableTimers extends UndoableColumn<TimerQueue> implements TimerQueue {
  get size(): number {
    return this.inner.size;
  }

  add(time: number): boolean {
    const isNew = this.inner.add(time);
    if (isNew && this.log.recording) this.log.overwriting(this, time, undefined, 0);
    return isNew;
  }

  remove(time: number): void {
    const { size } = this.inner;
    this.inner.remove(time);
    if (this.inner.size < size && this.log.recording) this.log.overwriting(this, time, true, 0);
  }

  times(): Iterable<number> {
    return this.inner.times();
  }

  clear(): void {
    for (const time of [...this.times()]) this.remove(time);
  }

  nextTime(): number {
    return this.inner.nextTime();
  }

  skipDeleted(): void {
    this.inner.skipDeleted?.();
  }

  countDue(limit: number, most: number): number {
    return this.inner.countDue(limit, most);
  }

  poll(limit: number): number | undefined {
    return this.inner.poll(limit);
  }

  putBack(time: number, wasSet: unknown): void {
    if (wasSet) this.inner.add(time);
    else this.inner.remove(time);
  }
}

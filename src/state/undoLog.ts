import { isObject } from '../core/checks.js';
import { copyValue } from '../core/copy.js';
import { GraphBackup } from '../core/graphBackup.js';
import type { KeyId } from '../core/keys.js';
import { UNLESS_OPAQUE } from '../core/objectGraph.js';
import { Pool } from '../core/pool.js';
import type { Chunk, Slot, ValueFormat } from '../format/slot.js';
import { isList } from '../format/slotCodec.js';
import type { Cell, KeyedStore, Table, TimerQueue } from './store.js';
import { formatOfValues, holdsValueLists } from './storedValues.js';
import type { Undo } from './undo.js';
import { UndoableCell, UndoableTable, UndoableTimers, type Recorder, type Undoable } from './undoableColumns.js';

type Codec = NonNullable<Slot['codec']>;

/** What one place held before it was written. `id` is absent for a cell, and `value` if the place was empty. */
interface Overwritten {
  column: Undoable;
  key: KeyId;
  id: KeyId | undefined;
  value: unknown;
  stamp: number;
}

/** Where an attempt began. */
export interface Savepoint {
  readonly writes: number;
  readonly objects: number;
}

/** A value in the form that its codec gives it, where only the codec can copy it. */
class Encoded {
  constructor(readonly decode: () => unknown) {}
}

/** Lets what a callback has done to state and timers be taken back, on any backend. Attempts may nest. */
export class UndoLog implements Undo, Recorder {
  recording = false;
  /** Whether the values in lists are backed up as the lists are read, and not only when they are lent. */
  thorough = false;
  private readonly writes = new Pool(() => ({}) as Overwritten);
  /** How many writes came before the latest savepoint. */
  private floor = 0;
  private readonly objects = new GraphBackup();

  savepoint(): Savepoint {
    return { writes: (this.floor = this.writes.length), objects: this.objects.mark() };
  }

  /** Ends the outermost attempt. */
  forget(): void {
    this.recording = false;
    this.floor = 0;
    this.writes.clear();
    this.objects.clear();
  }

  /** It may change the current key. Returns an instance that may have kept a change in private, if there is one. */
  rollBack(to: Savepoint = { writes: 0, objects: 0 }): object | undefined {
    const { writes, objects } = this;
    const { opaque } = objects;
    objects.restore(to.objects);
    while (writes.length > to.writes) {
      const { column, key, id, value, stamp } = writes.at(--writes.length);
      select(column.store, key);
      column.putBack(id, value instanceof Encoded ? value.decode() : value, stamp);
    }
    this.floor = to.writes;
    return opaque;
  }

  overwriting(column: Undoable, id: KeyId | undefined, value: unknown, stamp: number): void {
    const { writes } = this;
    const { key } = column.store;
    const last = writes.length > this.floor ? writes.at(writes.length - 1) : undefined;
    // Most writes follow a read of the same place, which has been noted already.
    if (last?.column === column && last.id === id && last.key === key) return;
    const write = writes.push();
    write.column = column;
    write.key = key;
    write.id = id;
    write.value = value;
    write.stamp = stamp;
  }

  // What is only changed in place is put back too, since a store on disk may have written it out by then.
  reading(column: Undoable, id: KeyId | undefined, value: object, stamp: number): void {
    const { objects } = this;
    if (column.slot.codec) this.readingWithCodec(column, id, value, stamp);
    else if (isList(column.slot)) {
      const { values, stamps } = value as Chunk;
      objects.addLength(values);
      if (stamps) objects.addLength(stamps);
      this.overwriting(column, id, value, stamp);
    } else if (objects.add(value, column.holdsLists && !this.thorough)) this.overwriting(column, id, value, stamp);
  }

  private readingWithCodec(column: Undoable, id: KeyId | undefined, value: object, stamp: number): void {
    const { slot } = column;
    const { codec } = isList(slot) ? formatOfValues({ codec: slot.codec }) : slot;
    this.overwriting(column, id, this.backUp(value, codec as Codec), stamp);
  }

  /** Returns the value, or its encoded form if only the codec can copy it. */
  private backUp(value: object, codec: Codec): unknown {
    const { objects } = this;
    const { opaque } = objects;
    objects.opaque = undefined;
    objects.add(value);
    const needsCodec = (objects.opaque as object | undefined) !== undefined;
    objects.opaque = opaque;
    if (!needsCodec) return value;
    const encoded = copyValue(codec.encode(value), UNLESS_OPAQUE);
    return new Encoded(() => codec.decode(encoded));
  }

  keep(value: unknown, codec: Codec | undefined): () => unknown {
    if (!codec) this.lend(value);
    const kept = codec && isObject(value) ? this.backUp(value, codec) : value;
    return kept instanceof Encoded ? kept.decode : () => kept;
  }

  lend(value: unknown): void {
    if (this.recording && isObject(value)) this.objects.add(value);
  }

  wrap<C extends Cell | Table | TimerQueue>(
    column: C,
    store: KeyedStore,
    slot: Slot,
    format?: ValueFormat<unknown>,
  ): C {
    const holdsLists = format !== undefined && holdsValueLists(format);
    const Wrapper = slot.kind === 'timers' ? UndoableTimers : slot.shape === 'table' ? UndoableTable : UndoableCell;
    return new Wrapper(this, column as never, store, slot, holdsLists) as Undoable as C & Undoable;
  }
}

export function select(store: KeyedStore, key: KeyId): void {
  if (store.key === key) return;
  store.release();
  store.select(key);
}

import type { Chunk } from '../format/slot.js';
import { StatefulError } from '../core/errors.js';
import { Expiry } from './expiry.js';
import { descriptor, type StateDescriptor } from './descriptor.js';
import type { Observers } from './mismatch/types.js';
import type { StateSpace } from './stateSpace.js';
import type { Cell, Table } from './store.js';
import { addTable } from './tables.js';
import type { ListState, StateOptions } from './types.js';
import { attachView, type ViewOption } from './view/target.js';

/** Declares a list per key or, in `operatorProcess`, a list that is split evenly when the job is rescaled. */
export function listState<T>(options: StateOptions<T> & ViewOption<T[]> = {}): StateDescriptor<ListState<T>> {
  return descriptor((name, space) => new ChunkedList<T>(name, 'list', options, space));
}

/** Declares a list for `operatorProcess` that every instance gets whole when the job is rescaled. */
export function unionListState<T>(options: StateOptions<T> & ViewOption<T[]> = {}): StateDescriptor<ListState<T>> {
  return descriptor((name, space) => {
    if (space.scope === 'operator') return new ChunkedList<T>(name, 'union-list', options, space);
    throw new StatefulError('BAD_OPTION', `state.${name} is a unionListState, which has no keys. Use listState.`);
  });
}

/** In chunks, so that adding to a long list, or saving what changed in it, does not cost its length. */
class ChunkedList<T> implements ListState<T> {
  private readonly expiry: Expiry | undefined;
  private readonly observers: Observers = {};
  private readonly last: Cell;
  private readonly earlier: Table;

  constructor(
    private readonly name: string,
    kind: 'list' | 'union-list',
    private readonly options: StateOptions<T> & ViewOption<T[]>,
    private readonly space: StateSpace,
  ) {
    this.expiry = Expiry.of(options, space);
    const slot = { name, kind, format: options, expiry: this.expiry, observers: this.observers };
    this.last = space.addCell(slot);
    this.earlier = addTable(space, slot);
    attachView(options, space, name);
  }

  get(): T[] {
    this.space.check();
    const chunks = this.chunks();
    const values = this.expiry ? this.readExpiring(chunks, this.expiry) : [];
    if (!this.expiry) for (const chunk of chunks) for (const value of chunk.values) values.push(value);
    // With a codec, the values have been backed up with their chunks.
    return this.options.codec ? values : this.space.lend(values);
  }

  add(value: T): void {
    this.space.check();
    this.checkElement(value);
    this.observers.shapes?.note(value);
    this.append(value, this.expiry?.stamp(-Infinity) ?? 0);
  }

  addAll(values: Iterable<T>): void {
    for (const value of this.checked(values)) this.add(value);
  }

  update(values: Iterable<T>): void {
    const copy = this.checked(values);
    this.clear();
    for (const value of copy) this.add(value);
  }

  clear(): void {
    this.space.check();
    this.last.clear();
    this.earlier.clear();
  }

  private append(value: T, stamp: number): void {
    const { last, expiry } = this;
    let chunk = last.get() as Chunk<T> | undefined;
    // The cell's stamp is the newest of the whole list, so a sweep never takes the last chunk from live earlier ones.
    const newest = last.stamp();
    if (chunk === undefined || chunk.values.length >= this.space.store.listChunkSize) {
      if (chunk) this.earlier.put(chunk.number, chunk, newest);
      chunk = { number: chunk ? chunk.number + 1 : 0, values: [value], stamps: expiry && [stamp] };
    } else {
      chunk.values.push(value);
      chunk.stamps?.push(stamp);
    }
    last.set(chunk, Math.max(newest, stamp));
  }

  private chunks(): Chunk<T>[] {
    const last = this.last.get() as Chunk<T> | undefined;
    if (last === undefined) return [];
    if (last.number === 0) return [last];
    // Higher numbers are the expired remains of an older list, which a sweep has yet to reach.
    const numbers = [...this.earlier.ids()].filter((number) => (number as number) < last.number);
    return [...numbers.map((number) => this.earlier.get(number)?.value as Chunk<T>), last];
  }

  private readExpiring(chunks: Chunk<T>[], expiry: Expiry): T[] {
    const visible: T[] = [];
    const live: [T, number][] = [];
    for (const { values, stamps = [] } of chunks) {
      values.forEach((value, index) => {
        const expired = expiry.isExpired(stamps[index]);
        if (!expired) live.push([value, stamps[index]]);
        if (!expired || expiry.returnsExpired) visible.push(value);
      });
    }
    if (expiry.refreshesOnRead || live.length === 0) {
      this.clear();
      for (const [value, stamp] of live) this.append(value, expiry.stamp(stamp));
    }
    return visible;
  }

  /** A copy, checked whole so that a bad element changes nothing. */
  private checked(values: Iterable<T>): T[] {
    this.space.check();
    const copy = [...values];
    for (const value of copy) this.checkElement(value);
    return copy;
  }

  private checkElement(value: T): void {
    if (value !== undefined) return;
    throw new StatefulError('BAD_VALUE', `list state "${this.name}" got undefined. Store null, or leave it out.`);
  }
}

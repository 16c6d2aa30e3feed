import type { ValueFormat } from '../../../src/format/slot.js';
import { bindMap } from '../../../src/state/mapState.js';
import type { StateSpace } from '../../../src/state/stateSpace.js';
import { formatOfEntries } from '../../../src/state/storedValues.js';
import type { MapState, ValueState } from '../../../src/state/types.js';
import { bindValue } from '../../../src/state/valueState.js';
import type { Arrival } from './twin.js';

/** A user's value is always stored in one of these, because `undefined` is a value like any other in RxJS. */
export interface Boxed<T> {
  readonly value: T;
}

export interface Held<T> extends Boxed<T>, Arrival {}

/** State that has none of the user's values in it. */
export function ownState<T>(space: StateSpace, name: string): ValueState<T> {
  return bindValue<T>(name, 'value', {}, space);
}

/** State for one of the user's values, with whatever else `Entry` says of it. */
export function boxedState<Entry extends Boxed<unknown>>(
  space: StateSpace,
  name: string,
  format: ValueFormat<unknown>,
): ValueState<Entry> {
  return bindValue(name, 'value', formatOfEntries<Entry>(format), space);
}

/** Entries that are numbered as they arrive, and may leave in any order. A checkpoint writes only those that changed. */
export class NumberedEntries<Entry extends Boxed<unknown>> {
  private readonly entries: MapState<number, Entry>;
  private readonly range: ValueState<readonly [first: number, end: number]>;

  constructor(
    private readonly space: StateSpace,
    name: string,
    format: ValueFormat<unknown>,
  ) {
    this.entries = bindMap(name, formatOfEntries<Entry>(format), space);
    this.range = ownState(space, 'range');
  }

  /** The number of the oldest entry, or `end` if there is none. */
  get first(): number {
    return this.range.value()?.[0] ?? 0;
  }

  /** The number that the next entry will get. */
  get end(): number {
    return this.range.value()?.[1] ?? 0;
  }

  oldest(): Entry | undefined {
    return this.entries.get(this.first);
  }

  all(): [number, Entry][] {
    return [...this.entries.entries()];
  }

  get(id: number): Entry {
    return this.entries.get(id) as Entry;
  }

  add(entry: Entry): number {
    const { first, end } = this;
    this.space.observers.shapes?.noteRecord(entry.value);
    this.entries.put(end, entry);
    this.range.update([first, end + 1]);
    return end;
  }

  replace(id: number, entry: Entry): void {
    this.entries.put(id, entry);
  }

  clear(): void {
    this.entries.clear();
    this.range.clear();
  }

  remove(id: number): void {
    const { entries, end } = this;
    let { first } = this;
    entries.remove(id);
    while (first < end && !entries.contains(first)) first++;
    this.range.update([first, end]);
  }
}

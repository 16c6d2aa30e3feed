import type { StateSpace } from '../../../state/stateSpace.js';
import type { Cell, Table } from '../../../state/store.js';
import type { ValueFormat } from '../../../format/slot.js';
import { formatOfValues } from '../../../state/storedValues.js';
import { addTable } from '../../../state/tables.js';
import { pageSizeOf } from '../timeline.js';

/** The newest values of a list. Any older ones are in the chunks that `earlier` numbers, in order. */
export interface ElementList<E> {
  values: E[];
  earlier?: number[];
}

/** Any number of lists for each key. They are in chunks, so adding to one, or saving that, does not cost its length. */
export class ElementLists<E> {
  /** The format of an `ElementList`, and of a chunk. */
  readonly format: ValueFormat<unknown>;
  private readonly chunks: Table;
  private readonly nextChunk: Cell;
  private readonly chunkSize: number;

  constructor(space: StateSpace, elementFormat: ValueFormat<unknown>) {
    this.format = formatOfValues(elementFormat);
    this.chunks = addTable(space, { name: 'chunks', kind: 'map', format: this.format });
    this.nextChunk = space.addCell({ name: 'next-chunk', kind: 'value' });
    this.chunkSize = pageSizeOf(space);
  }

  add(list: ElementList<E> | undefined, element: E): ElementList<E> {
    if (!list) return { values: [element] };
    if (list.values.length >= this.chunkSize) this.closeChunk(list);
    list.values.push(element);
    return list;
  }

  /** Neither list may be used afterwards. */
  concat(first: ElementList<E>, second: ElementList<E>): ElementList<E> {
    if (!second.earlier) {
      for (const element of second.values) this.add(first, element);
      return first;
    }
    // Sessions that merge from last to first would otherwise make a chunk of each value, and copy all the numbers.
    const head = (this.chunks.get(second.earlier[0])?.value as ElementList<E>).values;
    if (!first.earlier && first.values.length + head.length <= this.chunkSize) {
      head.unshift(...first.values);
      return second;
    }
    return { values: second.values, earlier: this.closeChunk(first).concat(second.earlier) };
  }

  /** A new array. */
  read({ values, earlier }: ElementList<E>): E[] {
    if (!earlier) return values.slice();
    const all: E[] = [];
    for (const id of earlier) all.push(...(this.chunks.get(id)?.value as ElementList<E>).values);
    all.push(...values);
    return all;
  }

  discard({ earlier }: ElementList<E>): void {
    if (!earlier) return;
    for (const id of earlier) this.chunks.remove(id);
    if (this.chunks.isEmpty()) this.nextChunk.clear();
  }

  /** Moves the newest values to a chunk, and returns the numbers of all the list's chunks. */
  private closeChunk(list: ElementList<E>): number[] {
    const id = (this.nextChunk.get() as number | undefined) ?? 0;
    this.nextChunk.set(id + 1, 0);
    this.chunks.put(id, { values: list.values }, 0);
    list.values = [];
    (list.earlier ??= []).push(id);
    return list.earlier;
  }
}

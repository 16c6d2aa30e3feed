import type { ValueFormat } from '../../../src/format/slot.js';
import { listState } from '../../../src/state/listState.js';
import type { StateSpace } from '../../../src/state/stateSpace.js';
import { formatOfEntries } from '../../../src/state/storedValues.js';
import type { ListState, ValueState } from '../../../src/state/types.js';
import { ownState, type Boxed } from './state.js';

export interface OpenBuffer {
  readonly length: number;
  /** The time on the clock at which it closes, if it goes by the clock. */
  readonly due?: number | undefined;
}

/** Buffers that may overlap, and close oldest first. Each is a tail of the oldest, so a value is stored once. */
export class Buffers<T> {
  private readonly values: ListState<Boxed<T>>;
  private readonly buffers: ValueState<readonly OpenBuffer[]>;

  constructor(
    private readonly space: StateSpace,
    format: ValueFormat<unknown>,
  ) {
    this.values = listState(formatOfEntries<Boxed<T>>(format)).bind('values', space);
    this.buffers = ownState(space, 'buffers');
  }

  /** Oldest first. */
  get all(): readonly OpenBuffer[] {
    return this.buffers.value() ?? [];
  }

  /** The length of the oldest. */
  get longest(): number {
    return this.all.at(0)?.length ?? 0;
  }

  open(due?: number): void {
    this.buffers.update([...this.all, { length: 0, due }]);
  }

  /** Adds a value to every open buffer. */
  add(value: T): void {
    const { all } = this;
    if (all.length === 0) return;
    this.space.observers.shapes?.noteRecord(value);
    this.values.add({ value });
    this.buffers.update(all.map(({ length, due }) => ({ length: length + 1, due })));
  }

  closeOldest(): T[] {
    const values = this.values.get();
    this.buffers.update(this.all.slice(1));
    this.values.update(values.slice(values.length - this.longest));
    return values.map(({ value }) => value);
  }
}

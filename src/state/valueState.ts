import { Expiry } from './expiry.js';
import { descriptor, type StateDescriptor } from './descriptor.js';
import type { Observers } from './mismatch/types.js';
import type { StateSpace } from './stateSpace.js';
import type { StateKind } from '../format/slot.js';
import type { Cell } from './store.js';
import type { StateOptions, ValueState } from './types.js';
import { attachView, type ViewOption } from './view/target.js';

/** Declares one value per key. */
export function valueState<T>(options: StateOptions<T> & ViewOption<T> = {}): StateDescriptor<ValueState<T>> {
  return descriptor((name, space) => {
    const state = bindValue(name, 'value', options, space);
    attachView(options, space, name);
    return state;
  });
}

export function bindValue<T>(
  name: string,
  kind: StateKind,
  options: StateOptions<T>,
  space: StateSpace,
  observers: Observers = {},
): ValueState<T> {
  const expiry = Expiry.of(options, space);
  const cell = space.addCell({ name, kind, format: options, expiry, observers });
  return expiry ? new ExpiringValue(space, cell, observers, expiry) : new Value(space, cell, observers);
}

class Value<T> implements ValueState<T> {
  constructor(
    protected readonly space: StateSpace,
    protected readonly cell: Cell,
    protected readonly observers: Observers,
  ) {}

  value(): T | undefined {
    this.space.check();
    return this.cell.get() as T | undefined;
  }

  update(value: T | undefined): void {
    this.space.check();
    this.observers.shapes?.note(value);
    if (value === undefined) this.cell.clear();
    else this.cell.set(value, 0);
  }

  clear(): void {
    this.space.check();
    this.cell.clear();
  }
}

class ExpiringValue<T> extends Value<T> {
  constructor(
    space: StateSpace,
    cell: Cell,
    observers: Observers,
    private readonly expiry: Expiry,
  ) {
    super(space, cell, observers);
  }

  override value(): T | undefined {
    const { cell, expiry } = this;
    const value = super.value();
    if (value === undefined) return undefined;
    const stamp = cell.stamp();
    if (expiry.isExpired(stamp)) {
      cell.clear();
      return expiry.returnsExpired ? value : undefined;
    }
    if (expiry.refreshesOnRead) cell.set(value, expiry.stamp(stamp));
    return value;
  }

  override update(value: T | undefined): void {
    const { cell } = this;
    this.space.check();
    this.observers.shapes?.note(value);
    if (value === undefined) cell.clear();
    else cell.set(value, this.expiry.stamp(cell.stamp()));
  }
}

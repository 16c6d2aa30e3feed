import type { Scope, Slot, StateKind, ValueFormat } from '../format/slot.js';
import {
  checkCount,
  checkFunction,
  checkObject,
  checkOption,
  checkOptionalFunctions,
  isObject,
} from '../core/checks.js';
import type { KeyId } from '../core/keys.js';
import { StatefulError } from '../core/errors.js';
import type { Stage } from '../runtime/host.js';
import type { Expiry } from './expiry.js';
import { HeapStore } from './heap/heapStore.js';
import type { Cell, KeyedStore, Table, TimerQueue } from './store.js';
import type { StateDescriptor, StateDescriptors, StateHandles } from './types.js';

/** A slot with the means to write it, which a restore needs. */
export type Column = { readonly slot: Slot; readonly expiry?: Expiry } & (
  { readonly cell: Cell } | { readonly table: Table } | { readonly timers: TimerQueue }
);

export interface SlotOptions {
  readonly name: string;
  readonly kind: StateKind;
  readonly format?: ValueFormat<unknown>;
  readonly expiry?: Expiry;
}

/** The declared states of one stage, on one store. */
export class StateSpace {
  readonly store: KeyedStore;
  readonly columns: Column[] = [];
  readonly expiries: Expiry[] = [];
  /** Whether a callback that may use this state is running. */
  active = false;
  /** The current key in the user's form, where a stage has set it. */
  key: unknown;
  private clockReading = NaN;

  constructor(
    readonly stage: Stage,
    readonly scope: Scope,
  ) {
    this.store = stage.job?.resources.createStore(stage, scope) ?? new HeapStore();
    stage.stateSpaces.push(this);
  }

  bind<S extends StateDescriptors>(descriptors: S | undefined, option = 'state'): StateHandles<S> {
    if (descriptors !== undefined) checkObject(option, descriptors);
    const handles = Object.entries(descriptors ?? {}).map(([name, descriptor]) => {
      const expected = 'a state such as valueState() or mapState()';
      checkOption(isDescriptor(descriptor), `${option}.${name}`, descriptor, expected);
      return [name, descriptor.bind(name, this)];
    });
    return Object.fromEntries(handles) as StateHandles<S>;
  }

  addCell(options: SlotOptions): Cell {
    const slot = this.nextSlot(options, 'cell');
    const cell = this.store.cell(slot);
    this.columns.push({ slot, cell, expiry: options.expiry });
    options.expiry?.watch(cell);
    return cell;
  }

  /** The next slot. Its column must be added before another is asked for. */
  nextSlot({ name, kind, format = {}, expiry }: SlotOptions, shape: Slot['shape']): Slot {
    const { codec, version = 1 } = format;
    checkCount('version', version, 0);
    checkOptionalFunctions(format, 'migrate');
    if (codec !== undefined) {
      checkObject('codec', codec);
      for (const method of ['encode', 'decode'] as const) checkFunction(`codec.${method}`, Reflect.get(codec, method));
    }
    const migrate = format.migrate?.bind(format);
    return { index: this.columns.length, name, kind, shape, ttl: expiry?.time, codec, version, migrate };
  }

  enter(key: KeyId): void {
    this.store.select(key);
    this.activate();
  }

  /** Like `enter`, for a key that is already the store's current one. `now` overrides the clock. */
  activate(now = NaN): void {
    this.active = true;
    this.clockReading = now;
  }

  leave(): void {
    this.active = false;
    this.store.release();
  }

  /** `enter` and `leave` around `work`, for code that is not run for each record. */
  within<T>(key: KeyId, work: () => T): T {
    this.enter(key);
    const result = work();
    this.leave();
    return result;
  }

  /** Processing time, read at most once per callback. */
  now(): number {
    if (Number.isNaN(this.clockReading)) this.clockReading = this.stage.clock.now();
    return this.clockReading;
  }

  check(what = 'state'): void {
    if (!this.active) throw outsideCallback(this.stage, what);
  }

  /** For an iterator, which could outlive its callback and go on in the state of another key. */
  checkKey(key: KeyId): void {
    if (!this.active || this.store.key !== key) throw outsideCallback(this.stage, 'an iterator over state');
  }

  eventTimeAdvanced(): void {
    for (const expiry of this.expiries) expiry.eventTimeAdvanced();
  }

  stopCleaning(): void {
    for (const expiry of this.expiries) expiry.stop();
  }
}

export function descriptor<Handle>(bind: (name: string, space: StateSpace) => Handle): StateDescriptor<Handle> {
  return { bind } as StateDescriptor<Handle>;
}

export function isDescriptor(value: unknown): value is StateDescriptor<unknown> {
  return isObject(value) && typeof value.bind === 'function';
}

export function outsideCallback(stage: Stage, what: string): StatefulError {
  return new StatefulError(
    'OUTSIDE_CALLBACK',
    `${what} was used outside the callback that it was given to. Do asynchronous work in mapAsync.`,
    { operator: stage.label },
  );
}

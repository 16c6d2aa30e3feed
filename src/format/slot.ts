import type { Method } from '../core/callbackTypes.js';
import type { Json } from '../core/json.js';
import type { KeyId } from '../core/keys.js';

export type TimeDomain = 'event' | 'processing';

export type StateKind = 'value' | 'list' | 'union-list' | 'map' | 'reducing' | 'aggregating' | 'timers';

/** State by key, or state of the whole operator, which is kept under one constant key and always on the heap. */
export type Scope = 'keyed' | 'operator';

export const OPERATOR_KEY = '';

/** Turns a value into plain data or bytes for storage, and back. */
export interface Codec<T, Stored = unknown> {
  encode(value: T): Stored;
  decode(stored: Stored): T;
}

/** The part of a [Standard Schema](https://standardschema.dev) that `validate` uses. */
export interface StandardSchema {
  readonly '~standard': { readonly validate: (value: unknown) => unknown };
}

/** A function refuses a value by returning `false` or by throwing. */
// In the form of a method, as `migrate` is, so that a class of the user's may have a `validate` of its own.
export type Validator = { validate(value: unknown): unknown }['validate'] | StandardSchema;

/** How values are stored. For lists and maps, all of these apply to each element or value. */
export interface ValueFormat<T> {
  readonly codec?: Codec<T> | undefined;
  /** Raise it when the shape of the values changes. Default 1. */
  readonly version?: number | undefined;
  /** Brings a value saved under an older `version` up to this one. */
  migrate?: Method<(old: unknown, fromVersion: number) => T> | undefined;
  /** Checks each value at a restore, after `migrate`, and fails the restore if it refuses one. It must be synchronous. */
  readonly validate?: Validator | undefined;
}

/** One column of a store: a value per key (a cell) or entries per key (a table). A list has one of each. */
export interface Slot extends ValueFormat<unknown> {
  /** Its position among the store's slots. */
  readonly index: number;
  readonly name: string;
  readonly kind: StateKind;
  readonly shape: 'cell' | 'table';
  /** The clock of its TTL stamps. Without it, stamps are ignored. */
  readonly ttl: TimeDomain | undefined;
}

/** A run of a list's elements. The last chunk is in a cell, and the earlier ones are in a table under their numbers. */
export interface Chunk<T = unknown> {
  readonly number: number;
  readonly values: T[];
  /** One for each value, with a TTL. */
  readonly stamps: number[] | undefined;
}

/**
 * One change, as stored. Later records win.
 * - `[key]` drops the key, and `[key, slot]` clears one of its cells or tables.
 * - For a cell, `[key, slot, value, stamp?]` sets it.
 * - For a table, `[key, slot, id, value, stamp?]` sets an entry, and `[key, slot, id]` removes it.
 */
export type StateRecord = [key: KeyId, slot?: number, ...rest: Json[]];

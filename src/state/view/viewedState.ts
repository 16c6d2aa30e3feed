import type { Cancel } from '../../core/clock.js';
import { blame, StatefulError } from '../../core/errors.js';
import type { Json } from '../../core/json.js';
import { badKey, fromKeyId, showKeyId, type KeyId } from '../../core/keys.js';
import { OPERATOR_KEY, type Slot } from '../../format/slot.js';
import { describeFormat, nameState, packValue, valueReader } from '../../format/slotCodec.js';
import { cellValue, listValues, mapEntries, peekAt, unexpired } from '../contents.js';
import type { Expiry } from '../expiry.js';
import { walkKeys } from '../heap/sortedKeys.js';
import type { StateOwner } from '../stateOwner.js';
import type { StateSpace } from '../stateSpace.js';
import type { Cell, KeyWalk, Table } from '../store.js';
import { intercept } from './intercept.js';
import type { Present } from './target.js';

/** What a key holds, as the JSON text of its stored form: a copy that is cheap to keep and to compare. `undefined` if it is empty. */
export type Image = string | undefined;

/** One state of one subscription, as a view reads it. */
export class ViewedState {
  readonly owner: StateOwner;
  private readonly slot: Slot;
  private readonly expiry: Expiry | undefined;
  /** A map has only a table, a list has both, and the other kinds have only a cell. */
  private readonly cell: Cell | undefined;
  private readonly table: Table | undefined;
  private readonly unpack: (json: Json, describe: () => string) => unknown;
  private reading = false;

  constructor(
    private readonly space: StateSpace,
    name: string,
    private readonly present: Present,
  ) {
    const columns = space.columns.filter(({ slot }) => slot.name === name && slot.kind !== 'timers');
    this.owner = space.owner;
    this.slot = columns[0].slot;
    this.expiry = columns[0].expiry;
    this.cell = columns.find((column) => 'cell' in column)?.cell;
    this.table = columns.find((column) => 'table' in column)?.table;
    this.unpack = valueReader(this.slot, describeFormat(this.slot), this.name);
  }

  get name(): string {
    return nameState(this.slot, OPERATOR_KEY);
  }

  get closed(): boolean {
    return this.space.store.closed === true;
  }

  get inCallback(): boolean {
    return this.space.active;
  }

  /** The key in the store for one that a reader gave. State of a whole operator is read with no key. */
  storeKey(key: KeyId | undefined): KeyId {
    if (this.space.scope === 'keyed') {
      if (key === undefined) throw this.explain(badKey(key));
      return key;
    }
    if (key === undefined) return OPERATOR_KEY;
    throw this.hasNoKeys(`the key ${showKeyId(key)}`);
  }

  walkKeys(after?: KeyId): KeyWalk {
    if (this.space.scope === 'keyed') return walkKeys(this.space.store, after);
    throw this.hasNoKeys('all its keys');
  }

  /** Call it between two callbacks. */
  imageOf(key: KeyId): Image {
    this.reading = true;
    try {
      return peekAt(this.space.store, key, () => this.currentImage());
    } catch (error) {
      throw this.explain(error);
    } finally {
      this.reading = false;
    }
  }

  /** Makes a new copy at each call. */
  valueOf(key: KeyId, image: Image): unknown {
    if (image === undefined) return undefined;
    try {
      return this.present(this.contentOf(JSON.parse(image) as Json, () => nameState(this.slot, key)));
    } catch (error) {
      throw this.explain(error);
    }
  }

  /**
   * Tells `listener` of each key whose state has been used, as the work on that key ends. Reading counts, because the
   * reader may change an object in place. `image` works only during the call.
   */
  onUse(listener: (key: KeyId, image: () => Image) => void): Cancel {
    const { cell, table, space } = this;
    const { store } = space;
    let used = false;
    const noteUse = (): void => void (used = true);
    const image = (): Image => store.peek(() => this.currentImage());
    const beforeRelease = (): void => {
      if (used && !this.reading) listener(store.key, image);
      used = false;
    };
    const cancels = [
      ...(cell ? (['get', 'set', 'clear'] as const).map((method) => intercept(cell, method, noteUse)) : []),
      ...(table ? (['get', 'put', 'remove', 'clear'] as const).map((method) => intercept(table, method, noteUse)) : []),
      intercept(store, 'release', beforeRelease),
    ];
    return () => cancels.forEach((cancel) => cancel());
  }

  explain(error: unknown): StatefulError {
    return blame(this.owner.label, error, `the getResult of ${this.name}`);
  }

  private currentImage(): Image {
    const { cell, table, slot } = this;
    const { key } = this.space.store;
    const isLive = unexpired(this.expiry);
    const pack = (value: unknown): Json => packValue(slot, value, () => nameState(slot, key));
    if (!table) {
      const value = cell && cellValue(cell, isLive);
      return value === undefined ? undefined : JSON.stringify(pack(value));
    }
    const items = cell
      ? Array.from(listValues(cell, table, isLive), pack)
      : Array.from(mapEntries(table, isLive), ([id, value]) => [id, pack(value)]);
    return items.length === 0 ? undefined : JSON.stringify(items);
  }

  private contentOf(json: Json, describe: () => string): unknown {
    const unpack = (value: Json): unknown => this.unpack(value, describe);
    if (!this.table) return unpack(json);
    if (this.cell) return (json as Json[]).map(unpack);
    return new Map((json as [KeyId, Json][]).map(([id, value]) => [fromKeyId(id), unpack(value)]));
  }

  private hasNoKeys(request: string): StatefulError {
    const message = `${this.name} belongs to the whole operator, and its view was asked for ${request}.`;
    return new StatefulError('BAD_KEY', `${message} Call get() or watch() with no key.`, {
      operator: this.owner.label,
    });
  }
}

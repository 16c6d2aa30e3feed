import type { StatefulError } from '../core/errors.js';
import type { KeyId } from '../core/keys.js';
import type { SavedStoreInfo } from '../format/manifest.js';
import type { Chunk, StateRecord } from '../format/slot.js';
import { isList, nameState } from '../format/slotCodec.js';
import { validationError } from '../format/validation.js';
import { KeyTypeComparison } from '../state/mismatch/keyTypes.js';
import { ShapeComparison } from '../state/mismatch/shapeComparison.js';
import type { KeyObserver, Observers } from '../state/mismatch/types.js';
import type { Column, StateSpace } from '../state/stateSpace.js';
import { forEachValue } from '../state/storedValues.js';

/** With more invalid values than this, the restore fails without waiting to see whether they were all replaced. */
const MOST_INVALID = 10_000;

/** Checks the contents of one store as they are loaded, and leaves comparisons with what the code does next. */
export class RestoreChecks {
  /** By key, and then by slot and id. A later increment may replace an invalid value, which then does not count. */
  private readonly invalid = new Map<KeyId, Map<string, StatefulError>>();
  private invalidCount = 0;
  private readonly shapes = new Map<Observers, ShapeComparison>();
  private readonly savedKeys = new Map<Observers, KeyObserver>();
  private readonly space: StateSpace | undefined;
  private record: StateRecord = [''];

  constructor(
    spaces: readonly StateSpace[],
    private readonly saved: SavedStoreInfo,
  ) {
    this.space = spaces.find(({ scope }) => scope === saved.scope);
  }

  /** Call it before each record is applied. */
  begin(record: StateRecord): void {
    this.record = record;
    const errors = this.invalid.size > 0 ? this.invalid.get(record[0]) : undefined;
    if (!errors) return;
    const place = this.place();
    if (record.length > 2) this.invalidCount -= Number(errors.delete(place));
    else
      for (const other of errors.keys()) if (other.startsWith(place)) this.invalidCount -= Number(errors.delete(other));
  }

  /** Takes the decoded and migrated content of the current record, and returns it. */
  loaded(column: Column, content: unknown): unknown {
    const space = this.space as StateSpace;
    const { slot, observers, format } = column;
    const [key, , id] = this.record;
    if (space.scope === 'keyed') this.keysOf(space.observers, 'keys', 'keyBy').note(key);
    if (!observers || !format) return content;
    if (slot.kind === 'map' && observers !== space.observers) {
      this.keysOf(observers, `keys in state "${slot.name}"`, 'the code').note(id as KeyId);
    }
    for (const stored of isList(slot) ? (content as Chunk).values : [content]) {
      forEachValue(format, stored, (value) => this.check(column, value));
    }
    return content;
  }

  /** Call it when the whole store has been loaded. */
  finish(): void {
    this.refuseInvalid();
    for (const [{ seed }, shapes] of this.shapes) if (seed !== undefined) shapes.noteSeed(seed);
  }

  private check({ slot, observers }: Column, value: unknown): void {
    if (!slot.validate) {
      this.shapesOf(observers as Observers, slot.name).noteSaved(value);
      return;
    }
    const [key] = this.record;
    const error = validationError(slot.validate, value, () => nameState(slot, key));
    if (!error) return;
    const errors = this.invalid.get(key) ?? new Map<string, StatefulError>();
    if (errors.has(this.place())) return;
    this.invalid.set(key, errors.set(this.place(), error));
    if (++this.invalidCount > MOST_INVALID) this.refuseInvalid();
  }

  private refuseInvalid(): void {
    for (const errors of this.invalid.values()) {
      for (const error of errors.values()) throw error.reissue(this.space?.owner.label);
    }
  }

  /** What the current record replaces within its key. That of a whole slot or key is a prefix of those inside it. */
  private place(): string {
    const { record } = this;
    const [, index, id] = record;
    if (index === undefined) return '';
    return record.length > 2 && this.saved.slots[index].shape === 'table'
      ? `${index} ${JSON.stringify(id)}`
      : `${index} `;
  }

  private shapesOf(observers: Observers, name: string): ShapeComparison {
    let shapes = this.shapes.get(observers);
    if (shapes) return shapes;
    const space = this.space as StateSpace;
    shapes = new ShapeComparison(space.owner, observers === space.observers ? 'its state' : `state "${name}"`);
    this.shapes.set(observers, (observers.shapes = shapes));
    space.comparisons.push(shapes);
    return shapes;
  }

  private keysOf(observers: Observers, keys: string, maker: string): KeyObserver {
    const known = this.savedKeys.get(observers);
    if (known) return known;
    const space = this.space as StateSpace;
    const comparison = new KeyTypeComparison(
      space.owner,
      { name: `the saved ${keys}`, complete: true },
      { name: 'the new ones' },
      `Let ${maker} give the saved type, and restore from before this run; or start afresh under a new uid.`,
    );
    const [saved, fresh] = comparison.sides;
    this.savedKeys.set(observers, saved);
    observers.keys = fresh;
    space.comparisons.push(comparison);
    return saved;
  }
}

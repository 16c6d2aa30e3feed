import { isObject } from '../../core/checks.js';
import { STORED_FORM } from '../../core/json.js';
import type { StateOwner } from '../stateOwner.js';
import { areComparable, differences, forEachPart, isSpoiled, shapeOf, type Difference, type Shape } from './shape.js';
import type { Comparison, ShapeObserver } from './types.js';

/** How many saved values are looked at, and how many of the code's. */
const SAMPLE = 256;

/** Saved values with more shapes than this, such as dictionaries, are compared by the first ones. */
const MOST_SHAPES = 16;

/** This many values in a row that fit no saved one are no accident. */
const MANY = 20;

type Fault = (difference: Difference, all: readonly Difference[]) => boolean;

const changedType: Fault = ({ saved, now }) => saved !== undefined && now !== undefined;
const renamed: Fault = ({ saved }, all) => saved === undefined && all.some(({ now }) => now === undefined);

/** In a seed, text or a flag often stands for "nothing yet", and so does 0 in place of a field's object or Date. */
const unlikeSeed: Fault = ({ path, saved, now }) =>
  now !== undefined &&
  now !== 'a string' &&
  now !== 'a boolean' &&
  !(now === 'a number' && path !== 'value' && (saved === 'an object' || saved === 'a Date'));

/**
 * Warns when the values that were restored have another shape than the code's. A state may have several forms, and
 * optional fields, so a value counts only if it fits none of the saved ones. A seed that does not fit, or a `NaN` where
 * no number was saved, is enough. Otherwise one value that fits clears the state.
 */
export class ShapeComparison implements ShapeObserver, Comparison {
  private readonly saved = new Map<string, Shape>();
  private savedCount = 0;
  /** The types that saved values have at each path. */
  private readonly savedParts = new Map<string, Set<string>>();
  private count = 0;
  private seedNoted = false;
  private cleared = false;
  private misfits = 0;
  private misfit: Difference | undefined;

  /** `what` names the state. */
  constructor(
    private readonly owner: StateOwner,
    private readonly what: string,
  ) {}

  noteSaved(value: unknown): void {
    if (++this.savedCount > SAMPLE) return;
    forEachPart(value, (part, path) => {
      const type = shapeOf(part, Infinity)?.type;
      if (type) this.savedParts.set(path, (this.savedParts.get(path) ?? new Set<string>()).add(type));
    });
    if (this.saved.size === MOST_SHAPES) return;
    const shape = shapeOf(value);
    if (shape) this.saved.set(JSON.stringify(shape), shape);
  }

  note(value: unknown): void {
    if (this.count >= SAMPLE || isSavedInOtherForm(value)) return;
    forEachPart(value, (part, path) => {
      const [saved = new Set<string>(), now] = [this.savedParts.get(path), `a ${typeof part}`];
      if (isSpoiled(part) && !saved.has(now)) this.warn({ path, saved: [...saved].at(0), now });
    });
    if (this.count < SAMPLE) this.compare(value, changedType);
  }

  noteRecord(value: unknown): void {
    if (this.count >= SAMPLE || isSavedInOtherForm(value)) return;
    this.compare(value, (one, all) => changedType(one, all) || (this.saved.size === 1 && renamed(one, all)));
  }

  noteSeed(seed: unknown): void {
    if (this.seedNoted) return;
    this.seedNoted = true;
    const fault = this.faultIn(this.compareWithSaved(seed), unlikeSeed);
    if (fault) this.warn(fault);
  }

  end(): void {
    if (this.misfit && !this.cleared) this.warn(this.misfit);
  }

  private compare(value: unknown, isFault: Fault): void {
    this.count++;
    const found = this.compareWithSaved(value);
    if (found.length === 0) return;
    const misfit = this.faultIn(found, isFault);
    this.misfit ??= misfit;
    this.cleared ||= !misfit;
    if (misfit && ++this.misfits === MANY) this.end();
  }

  /** The differences from each saved shape that says anything about the value. */
  private compareWithSaved(value: unknown): Difference[][] {
    const shape = shapeOf(value);
    if (!shape) return [];
    return [...this.saved.values()].filter((old) => areComparable(old, shape)).map((old) => differences(old, shape));
  }

  private faultIn(found: readonly Difference[][], isFault: Fault): Difference | undefined {
    const faults = found.map((all) => all.find((difference) => isFault(difference, all)));
    return faults.includes(undefined) ? undefined : faults[0];
  }

  private warn({ path, saved = 'nothing', now }: Difference): void {
    this.count = SAMPLE;
    this.owner.warn(
      'STATE_SHAPE_MISMATCH',
      `${this.what} was saved with ${saved} at ${path}, where this code has ${now as string}. Raise its version and ` +
        'give it migrate, and restore from before this run. If both shapes are meant, give it validate.',
    );
  }
}

/** As a dead letter is. */
function isSavedInOtherForm(value: unknown): boolean {
  return isObject(value) && STORED_FORM in value;
}

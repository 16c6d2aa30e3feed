import { isObject } from '../../../core/checks.js';
import { copyValue, ELEMENT, type CopyRules } from '../../../core/copy.js';
import { builtInName } from '../../../core/properties.js';
import type { Codec } from '../../../format/slot.js';
import type { WindowScope } from '../windowScope.js';
import { Backup } from '../../../core/backup.js';
import { flatCopy, isFlat, isUnchanged } from '../../../core/flatObjects.js';
import { GraphReader, isOpaque, pathsTo, UNLESS_OPAQUE } from '../../../core/objectGraph.js';

export type Fold = (stored: unknown, added: unknown) => unknown;

/** Few accumulators are deeper, so objects that appear twice are copied twice only this far. */
const SHALLOW = 3;

/** More names than this are the keys of a dictionary, and then every property is copied. */
const MOST_NAMES = 64;

/**
 * Keeps a `reduce`, `add` or `merge` that works in place from changing what is not its window's alone: a record that
 * other windows have, a slice, or a result that has been emitted.
 *
 * Callbacks may compare objects by identity, so it copies as little as it can. It starts by watching. When a call has
 * changed a shared object, the window keeps a copy of the result and the change is taken back. From then on the
 * callbacks get copies of their arguments, but only along the properties under which a change has been seen.
 */
export class FoldGuard {
  private readonly reader = new GraphReader();
  /** Objects that are not one window's alone. Until there is one, calls are not watched. */
  private shared: WeakSet<object> | undefined;
  /** Set at the first change: the accumulators that have been copied, and not emitted since. */
  private owned: WeakSet<object> | undefined;
  private readonly changedUnder = new Set<string | typeof ELEMENT>();
  /** Whether a value has held an instance that only its codec can copy. */
  private needsCodec = false;

  private readonly rules: CopyRules = {
    ...UNLESS_OPAQUE,
    enters: (name) => this.changedUnder.size > MOST_NAMES || this.changedUnder.has(name),
  };

  constructor(
    private readonly scope: WindowScope,
    private readonly storedCodec: Codec<unknown> | undefined,
    private readonly valueCodec: Codec<unknown> | undefined,
  ) {}

  /** For a record that a window stores as it is. */
  keep(value: unknown): void {
    if (isObject(value) && this.scope.sharesValues) this.share(this.read(value, this.valueCodec));
  }

  add(stored: unknown, value: unknown, fold: Fold): unknown {
    if (!isObject(value) || !this.scope.sharesValues) {
      return isObject(stored) && this.shared ? this.call(stored, value, fold, []) : fold(stored, value);
    }
    const flat = this.owned === undefined && (!isObject(stored) || isFlat(stored)) ? flatCopy(value) : undefined;
    if (flat) return this.addFlat(stored, value, flat, fold);
    const record = this.read(value, this.valueCodec);
    const result = this.call(stored, this.owned ? this.copy(value, this.valueCodec) : value, fold, record);
    if (isObject(result)) this.share(record);
    return result;
  }

  /** The usual case, of small plain objects, takes a shallow copy and no more. */
  private addFlat(stored: unknown, value: object, valueBefore: object, fold: Fold): unknown {
    const storedBefore = isObject(stored) && this.shared?.has(stored) ? flatCopy(stored) : undefined;
    let result = fold(stored, value);
    const isHarmless =
      isUnchanged(value, valueBefore) && (!storedBefore || isUnchanged(stored as object, storedBefore));
    if (!isHarmless) {
      const backups = [new Backup(value, false, valueBefore)];
      if (storedBefore) backups.push(new Backup(stored as object, false, storedBefore));
      result = this.settle(stored, value, result, backups);
    }
    if (result === value || (isObject(result) && !isFlat(result))) (this.shared ??= new WeakSet()).add(value);
    return result;
  }

  merge(earlier: unknown, later: unknown, fold: Fold): unknown {
    if (!this.shared) return fold(earlier, later);
    const second = this.own(later);
    return this.call(earlier, second, fold, this.sharedIn(second));
  }

  /** A slice serves many windows, so `merge` gets a copy. Instances are left in it, and watched. */
  lend(slice: unknown): unknown {
    if (!isObject(slice)) return slice;
    const { storedCodec } = this;
    const copiesInstance = (instance: object): boolean => {
      if (!storedCodec) this.share(this.reader.read(instance));
      return false;
    };
    const rules = { copiesInstance, splitsAbove: SHALLOW };
    return storedCodec ? storedCodec.decode(copyValue(storedCodec.encode(slice), rules)) : copyValue(slice, rules);
  }

  /** `result` may be `stored`, or hold parts of it. */
  emitting(stored: unknown, result: unknown): void {
    if (!this.scope.firesAgain || !isObject(result) || !isObject(stored)) return;
    this.owned?.delete(stored);
    this.share(this.read(result, this.storedCodec));
  }

  /** `watched` backs up the shared objects that `second` may lead to. */
  private call(stored: unknown, second: unknown, fold: Fold, watched: readonly Backup[]): unknown {
    const first = this.own(stored);
    const backups = [...watched, ...this.sharedIn(first)];
    return this.settle(first, second, fold(first, second), backups);
  }

  private settle(first: unknown, second: unknown, folded: unknown, backups: readonly Backup[]): unknown {
    let result = folded;
    const changed = backups.filter((backup) => backup.hasChanged());
    if (changed.length > 0) result = this.takeBack(changed, [first, second, result], result);
    if (!isObject(result)) return result;
    // Nothing tells whether it has changed in private.
    const isOwnClass = isOpaque(result) && builtInName(result) === 'Object';
    if ((result === first || result === second) && isOwnClass && this.shared?.has(result)) this.warnOf(result);
    this.owned?.add(result);
    return result;
  }

  /** Returns a result that keeps the changes. */
  private takeBack(changed: readonly Backup[], roots: readonly unknown[], result: unknown): unknown {
    const { names, holders } = pathsTo(
      changed.map(({ object }) => object),
      roots,
    );
    const uncopyable = [...holders].find(isOpaque);
    if (uncopyable) {
      this.warnOf(uncopyable);
      return result;
    }
    for (const name of names) if (this.changedUnder.size <= MOST_NAMES) this.changedUnder.add(name);
    const kept = this.copy(result, this.storedCodec);
    for (const backup of changed) backup.restore();
    this.owned = new WeakSet();
    return kept;
  }

  private own(stored: unknown): unknown {
    return this.owned && isObject(stored) && !this.owned.has(stored) ? this.copy(stored, this.storedCodec) : stored;
  }

  private copy(value: unknown, codec: Codec<unknown> | undefined): unknown {
    if (!isObject(value)) return value;
    if (!codec || !this.needsCodec) return copyValue(value, this.rules);
    return codec.decode(copyValue(codec.encode(value), UNLESS_OPAQUE));
  }

  private read(value: object, codec: Codec<unknown> | undefined): Backup[] {
    const backups = this.reader.read(value);
    if (codec && !this.needsCodec && backups.some(({ object }) => isOpaque(object))) {
      this.needsCodec = true;
      this.owned = new WeakSet();
    }
    return backups;
  }

  private sharedIn(value: unknown): Backup[] {
    const { shared } = this;
    return shared && isObject(value) ? this.reader.read(value).filter(({ object }) => shared.has(object)) : [];
  }

  private share(backups: readonly Backup[]): void {
    const shared = (this.shared ??= new WeakSet());
    for (const { object } of backups) shared.add(object);
  }

  private warnOf(instance: object): void {
    const { ctx, calling } = this.scope;
    ctx.warn(
      'SHARED_INSTANCE',
      `${calling} changed or returned an instance of ${instance.constructor.name} that other windows or an earlier ` +
        'result also have, and that cannot be copied. If it was changed in place, results are wrong. Return a new ' +
        'instance, or set codec.',
    );
  }
}

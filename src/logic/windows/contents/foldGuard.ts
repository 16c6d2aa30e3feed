import { isObject } from '../../../core/checks.js';
import { copyValue, type CopyRules } from '../../../core/copy.js';
import { builtInName } from '../../../core/properties.js';
import type { Codec } from '../../../format/slot.js';
import type { WindowScope } from '../windowScope.js';
import { graphOf, isOpaque, type ObjectGraph } from './objectGraph.js';

export type Fold = (stored: unknown, added: unknown) => unknown;

/** How many parts may be read to watch the first calls, and how many more for each call. Large values skip calls. */
const FIRST_ALLOWANCE = 1_000_000;
const ALLOWANCE_PER_CALL = 64;

/** Few accumulators are deeper, so objects that appear twice are copied twice only this far. */
const SHALLOW = 3;

const ALL_THAT_CAN_BE: CopyRules = { copiesInstance: (instance) => !isOpaque(instance) };

/**
 * Keeps a `reduce`, `add` or `merge` that works in place from changing what is not its window's alone: a record that
 * other windows have, a slice, or a result that has been emitted.
 *
 * Callbacks that change none of those must get the very objects, since they may compare them by identity. So it starts
 * by watching. When a call has changed a shared object, the window keeps a copy of the result, the change is taken
 * back, and from then on the callbacks get copies.
 */
export class FoldGuard {
  /** Objects that are not one window's alone. Until there is one, calls are not watched. */
  private shared: WeakSet<object> | undefined;
  /** Once a change has been seen: the accumulators that have been copied, and not emitted since. */
  private owned: WeakSet<object> | undefined;
  /** Set by a change that copies of the accumulators did not prevent. */
  private copiesValues = false;
  private allowance = FIRST_ALLOWANCE;
  private hasEmitted = false;

  constructor(
    private readonly scope: WindowScope,
    private readonly storedCodec: Codec<unknown> | undefined,
    private readonly valueCodec: Codec<unknown> | undefined,
  ) {}

  /** For a record that a window stores as it is. */
  keep(value: unknown): void {
    if (isObject(value) && this.scope.sharesValues) this.share(this.read(value));
  }

  add(stored: unknown, value: unknown, fold: Fold): unknown {
    if (!isObject(value) || !this.scope.sharesValues) {
      return isObject(stored) && this.shared ? this.call(stored, value, fold, undefined) : fold(stored, value);
    }
    const graph = this.copiesValues ? undefined : this.read(value);
    if (this.valueCodec && graph?.opaque.length) this.copyAll();
    if (!this.copiesValues) return this.call(stored, value, fold, graph);
    return this.call(stored, copy(value, this.valueCodec, ALL_THAT_CAN_BE), fold, undefined);
  }

  merge(earlier: unknown, later: unknown, fold: Fold): unknown {
    if (!this.shared) return fold(earlier, later);
    if (this.owned) return this.call(earlier, this.own(later), fold, undefined);
    const graph = this.read(later);
    return this.call(earlier, later, fold, undefined, graph);
  }

  /** A slice serves many windows, so `merge` gets a copy. Instances are left in it, and watched. */
  lend(slice: unknown): unknown {
    if (!isObject(slice)) return slice;
    const copiesInstance = (instance: object): boolean => {
      if (this.owned) return !isOpaque(instance);
      if (!this.storedCodec) this.share(this.read(instance));
      return false;
    };
    const lent = copy(slice, this.storedCodec, { copiesInstance, splitsAbove: SHALLOW });
    if (isObject(lent)) this.owned?.add(lent);
    return lent;
  }

  /** `result` may be `stored`, or hold parts of it. */
  emitting(stored: unknown, result: unknown): void {
    if (!this.scope.firesAgain || !isObject(result) || !isObject(stored)) return;
    if (!this.hasEmitted) this.allowance = FIRST_ALLOWANCE;
    this.hasEmitted = true;
    this.owned?.delete(stored);
    const graph = this.owned ? undefined : this.read(result);
    this.share(graph);
    if (this.storedCodec && graph?.opaque.length) this.owned = new WeakSet();
  }

  /** `record` is the graph of `second` if that is shared whole, and `other` if only parts of it may be. */
  private call(stored: unknown, second: unknown, fold: Fold, record?: ObjectGraph, other?: ObjectGraph): unknown {
    const first = this.own(stored);
    const safe = this.owned && (this.copiesValues || !this.scope.sharesValues);
    const backups = record ? [...record.backups] : [];
    for (const graph of safe ? [] : [this.read(first), other]) {
      for (const backup of graph?.backups ?? []) if (this.shared?.has(backup.object)) backups.push(backup);
    }
    let result = fold(first, second);
    if (isObject(result)) this.share(record);
    const changed = backups.filter((backup) => backup.hasChanged());
    if (changed.length > 0) {
      result = copy(result, this.storedCodec, ALL_THAT_CAN_BE);
      for (const backup of changed) backup.restore();
      this.sawChange();
    }
    if (!isObject(result)) return result;
    if (result === first || result === second) this.warnIfOpaque(result);
    this.owned?.add(result);
    return result;
  }

  private own(stored: unknown): unknown {
    const { owned } = this;
    return owned && isObject(stored) && !owned.has(stored) ? copy(stored, this.storedCodec, ALL_THAT_CAN_BE) : stored;
  }

  private read(value: unknown): ObjectGraph | undefined {
    if (!isObject(value)) return undefined;
    this.allowance = Math.min(FIRST_ALLOWANCE, this.allowance + ALLOWANCE_PER_CALL);
    if (this.allowance < 0) return undefined;
    const graph = graphOf(value);
    this.allowance -= graph.size;
    return graph;
  }

  private share(graph: ObjectGraph | undefined): void {
    const shared = (this.shared ??= new WeakSet());
    for (const { object } of graph?.backups ?? []) shared.add(object);
    for (const instance of graph?.opaque ?? []) shared.add(instance);
  }

  private sawChange(): void {
    this.copiesValues = this.owned !== undefined;
    this.shared ??= new WeakSet();
    this.owned = new WeakSet();
    this.allowance = FIRST_ALLOWANCE;
  }

  private copyAll(): void {
    this.sawChange();
    this.copiesValues = true;
  }

  private warnIfOpaque(result: object): void {
    if (!this.shared?.has(result) || !isOpaque(result) || builtInName(result) !== 'Object') return;
    const { ctx, calling } = this.scope;
    ctx.warn(
      'SHARED_INSTANCE',
      `${calling} returned an instance of ${result.constructor.name} that other windows or an earlier result also ` +
        'have, and its private fields can be neither watched nor copied. If it was changed in place, results are ' +
        'wrong. Return a new instance, or set codec.',
    );
  }
}

function copy(value: unknown, codec: Codec<unknown> | undefined, rules: CopyRules): unknown {
  if (!isObject(value)) return value;
  return codec ? codec.decode(copyValue(codec.encode(value), rules)) : copyValue(value, rules);
}

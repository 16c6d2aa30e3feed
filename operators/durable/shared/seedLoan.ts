import { Backup } from '../../../src/core/backup.js';
import { copyValue } from '../../../src/core/copy.js';
import { isOpaque } from '../../../src/core/objectGraph.js';

/** One object of a seed, as it was before any job had it. */
interface Original {
  readonly backup: Backup;
  readonly shallowCopy: object;
  readonly borrowers: Set<SeedLoan>;
}

/**
 * For the objects that a job is using or has changed. It is by object and not by operator, because a restart often builds
 * its pipeline anew, and may spread the same parts into a new seed.
 */
const originals = /* @__PURE__ */ new WeakMap<object, Original>();

/**
 * Gives a job the seed itself, as RxJS does, so that `===` works on its parts. But a job that starts over must not find
 * the values of an earlier run in it. So what a job has changed in place is replaced, for later jobs, by a copy of what it
 * was. Putting the seed itself back would empty the results that the earlier run has emitted.
 */
export class SeedLoan {
  private readonly borrowed = new Map<object, Original>();

  take(seed: object): object {
    const stale = this.borrow(seed);
    const copies = new Map<object, object>();
    const renew = (part: unknown): unknown => {
      const object = part as object;
      if (!stale.has(object)) return part;
      const known = copies.get(object);
      if (known) return known;
      const copy = shallowCopyOf((this.borrowed.get(object) as Original).shallowCopy);
      copies.set(object, copy);
      const contents = new Backup(copy, false);
      contents.parts.forEach((child, at) => (contents.parts[at] = renew(child)));
      contents.restore();
      return copy;
    };
    return renew(seed) as object;
  }

  /** What the job has left alone is the program's again, to change before the next job. */
  end(): void {
    for (const [object, { backup, borrowers }] of this.borrowed) {
      borrowers.delete(this);
      if (borrowers.size === 0 && !backup.hasChanged()) originals.delete(object);
    }
    this.borrowed.clear();
  }

  /** Notes each object in the seed. It returns those that have changed, and those that lead to them. */
  private borrow(seed: object): Set<object> {
    const holders = new Map<object, object[]>([[seed, []]]);
    const stale = new Set<object>();
    for (const object of holders.keys()) {
      if (isOpaque(object)) continue;
      const original = originals.get(object) ?? {
        backup: new Backup(object, false),
        shallowCopy: shallowCopyOf(object),
        borrowers: new Set<SeedLoan>(),
      };
      original.borrowers.add(this);
      originals.set(object, original);
      this.borrowed.set(object, original);
      if (original.backup.hasChanged()) stale.add(object);
      original.backup.forEachChild((child) => holders.get(child)?.push(object) ?? holders.set(child, [object]));
    }
    for (const object of stale) for (const holder of holders.get(object) ?? []) stale.add(holder);
    return stale;
  }
}

function shallowCopyOf(object: object): object {
  return copyValue(object, { enters: () => false, copiesInstance: () => true });
}

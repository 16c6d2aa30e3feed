import { Backup } from './backup.js';
import { isObject } from './checks.js';
import { copyValue } from './copy.js';
import { isOpaque, UNLESS_OPAQUE } from './objectGraph.js';
import { Pool } from './pool.js';

/** Up to this many objects, looking through a list is faster than making a Set. */
const FEW = 16;

/** A list of parts that has grown past this is not used again. */
const MANY_PARTS = 256;

/** One object as it was, one level deep. A plain one is only noted in a list, which is much faster than a `Backup`. */
class Saved {
  object: object = this;
  /** For an array, a copy, or its length if it only ever grows. `undefined` for a plain object. */
  other: Backup | unknown[] | number | undefined;
  /** Names and values in turn. */
  parts: unknown[] = [];
  partCount = 0;

  get mayHaveChanged(): boolean {
    const { object, other, parts } = this;
    if (other !== undefined) {
      const now = object as unknown[];
      return (
        !Array.isArray(other) || now.length !== other.length || other.some((part, at) => !Object.is(part, now[at]))
      );
    }
    let at = 0;
    for (const name in object) {
      if (name !== parts[at++] || !Object.is(object[name as keyof object], parts[at++])) return true;
    }
    return at !== this.partCount;
  }

  toBackup(): Backup {
    const { object, other, parts, partCount } = this;
    if (other instanceof Backup) return other;
    if (typeof other === 'number') return new Backup(object, false, (object as unknown[]).slice(0, other));
    const entries = Array.from({ length: other ? 0 : partCount / 2 }, (_, at) => parts.slice(2 * at, 2 * at + 2));
    return new Backup(object, false, other ?? (Object.fromEntries(entries) as object));
  }
}

/** Remembers what objects hold, and all that they lead to, so that changes in place can be taken back. */
export class GraphBackup {
  /** An instance that it has met, whose private parts it cannot see. */
  opaque: object | undefined;
  private readonly saved = new Pool(() => new Saved());
  /** What was saved before this place counts as unknown, so that it is saved again as it is now. */
  private floor = 0;
  private known: Set<object> | undefined;

  /** Returns false if it has `root` already. With `skipsValues`, it does not look into the items of arrays named `values`. */
  add(root: object, skipsValues = false): boolean {
    if (this.has(root)) return false;
    const waiting = this.save(root, skipsValues, undefined);
    for (let next; (next = waiting?.pop());) if (!this.has(next)) this.save(next, skipsValues, waiting);
    return true;
  }

  /** For an array that only ever grows at its end. */
  addLength(array: readonly unknown[]): void {
    const saved = this.saved.push();
    saved.object = array;
    saved.other = array.length;
  }

  /** A point that `restore` can go back to. */
  mark(): number {
    this.known = this.opaque = undefined;
    return (this.floor = this.saved.length);
  }

  /** The newest first, so that of two backups of one object the older counts. */
  restore(mark = 0): void {
    const { saved } = this;
    while (saved.length > mark) saved.at(--saved.length).toBackup().restore();
    this.mark();
  }

  /** `value` as it was when it was added: itself, unless it has changed since. `onDoubt` hears of what cannot be copied. */
  asItWas(value: object, onDoubt: (instance: object) => void): unknown {
    let changed: Backup[] | undefined;
    for (let at = 0; at < this.saved.length; at++) {
      const backup = this.saved.at(at).mayHaveChanged ? this.saved.at(at).toBackup() : undefined;
      if (backup?.hasChanged()) (changed ??= []).push(backup);
    }
    return changed ? copyWithout(changed, value, onDoubt) : value;
  }

  clear(): void {
    this.saved.clear();
    this.mark();
  }

  /** Returns `waiting`, with the objects that this one leads to. */
  private save(object: object, skipsValues: boolean, waiting: object[] | undefined): object[] | undefined {
    if (object.constructor !== Object) return this.saveOther(object, waiting);
    const saved = this.keep(object, undefined);
    if (saved.parts.length > MANY_PARTS) saved.parts = [];
    const { parts } = saved;
    let count = 0;
    for (const name in object) {
      const part: unknown = object[name as keyof object];
      parts[count++] = name;
      parts[count++] = part;
      if (typeof part !== 'object' || part === null) continue;
      if (skipsValues && name === 'values' && Array.isArray(part)) this.keep(part, part.slice());
      else (waiting ??= []).push(part);
    }
    saved.partCount = count;
    return waiting;
  }

  private saveOther(object: object, waiting: object[] | undefined): object[] | undefined {
    const copy = Array.isArray(object) ? (object as unknown[]).slice() : new Backup(object, false);
    this.keep(object, copy);
    // It may be a socket or a service, which leads to half of the program.
    if (copy instanceof Backup && isOpaque(object)) this.opaque = object;
    else for (const part of copy instanceof Backup ? copy.parts : copy) if (isObject(part)) (waiting ??= []).push(part);
    return waiting;
  }

  private has(object: object): boolean {
    const { saved, known } = this;
    if (known) return known.has(object);
    for (let at = this.floor; at < saved.length; at++) {
      if (saved.at(at).object === object && typeof saved.at(at).other !== 'number') return true;
    }
    return false;
  }

  private keep(object: object, other: Saved['other']): Saved {
    const saved = this.saved.push();
    saved.object = object;
    saved.other = other;
    if (this.known) this.known.add(object);
    else if (this.saved.length - this.floor > FEW) this.index();
    return saved;
  }

  private index(): void {
    const { saved } = this;
    this.known = new Set();
    for (let at = this.floor; at < saved.length; at++) {
      if (typeof saved.at(at).other !== 'number') this.known.add(saved.at(at).object);
    }
  }
}

/** A copy of `value` that lacks the changes, which stay in the original. */
function copyWithout(changes: readonly Backup[], value: object, onDoubt: (instance: object) => void): unknown {
  for (const { object } of changes) if (isOpaque(object)) onDoubt(object);
  const present = changes.map(({ object }) => new Backup(object, false));
  for (const backup of changes) backup.restore();
  const copy = copyValue(value, { ...UNLESS_OPAQUE, copiesMembers: true });
  for (const backup of present) backup.restore();
  return copy;
}

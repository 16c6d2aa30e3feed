import { Backup } from './backup.js';
import { isObject } from './checks.js';
import { copyValue } from './copy.js';
import { isUnchanged } from './flatObjects.js';
import { isOpaque } from './objectGraph.js';

/** Up to this many objects, looking through a list is faster than making a Set. */
const FEW = 16;

interface Saved {
  readonly object: object;
  /** Plain objects and arrays are only copied, which is several times as fast as a `Backup`. A number is a length. */
  readonly copy: object | number;
  readonly previous: Saved | undefined;
}

export type BackupMark = Saved | undefined;

/** Remembers what objects hold, and all that they lead to, so that changes in place can be taken back. */
export class GraphBackup {
  /** An instance that it has met, whose private parts it cannot see. */
  opaque: object | undefined;
  private last: Saved | undefined;
  /** What was saved up to here counts as unknown, so that it is saved again as it is now. */
  private floor: Saved | undefined;
  private count = 0;
  private known: Set<object> | undefined;

  /** Returns false if it has `root` already. With `skipsValues`, it does not look into the items of arrays named `values`. */
  add(root: object, skipsValues = false): boolean {
    if (this.has(root)) return false;
    let waiting: object[] | undefined;
    for (let next: object | undefined = root; next !== undefined; next = waiting?.pop()) {
      if (next !== root && this.has(next)) continue;
      if (next.constructor !== Object) {
        waiting = this.addOther(next, waiting);
        continue;
      }
      const copy: Record<string, unknown> = { ...next };
      this.keep(next, copy);
      for (const name in copy) {
        const part = copy[name];
        if (typeof part !== 'object' || part === null) continue;
        if (skipsValues && name === 'values' && Array.isArray(part)) this.keep(part, part.slice());
        else (waiting ??= []).push(part);
      }
    }
    return true;
  }

  /** For an array that only ever grows at its end. */
  addLength(array: readonly unknown[]): void {
    this.last = { object: array, copy: array.length, previous: this.last };
  }

  /** A point that `restore` can go back to. */
  mark(): BackupMark {
    this.known = this.opaque = undefined;
    this.count = 0;
    return (this.floor = this.last);
  }

  /** The newest first, so that of two backups of one object the older counts. */
  restore(mark?: BackupMark): void {
    for (; this.last && this.last !== mark; this.last = this.last.previous) backupOf(this.last).restore();
    this.mark();
  }

  /** `value` as it was when it was added: itself, unless it has changed since. `onDoubt` hears of what cannot be copied. */
  asItWas(value: object, onDoubt: (instance: object) => void): unknown {
    const changed: Backup[] = [];
    for (let saved = this.last; saved; saved = saved.previous) {
      const { object, copy } = saved;
      if ((copy instanceof Backup || !isUnchanged(object, copy as object)) && backupOf(saved).hasChanged())
        changed.push(backupOf(saved));
    }
    if (changed.length === 0) return value;
    for (const { object } of changed) if (isOpaque(object)) onDoubt(object);
    const present = changed.map(({ object }) => new Backup(object, false));
    for (const backup of changed) backup.restore();
    const copy = copyValue(value, { copiesInstance: (instance) => !isOpaque(instance), copiesMembers: true });
    for (const backup of present) backup.restore();
    return copy;
  }

  clear(): void {
    if (this.last === undefined) return;
    this.last = undefined;
    this.mark();
  }

  private addOther(object: object, waiting: object[] | undefined): object[] | undefined {
    if (Array.isArray(object)) {
      this.keep(object, object.slice());
      for (const part of object as unknown[])
        if (typeof part === 'object' && part !== null) (waiting ??= []).push(part);
      return waiting;
    }
    const backup = new Backup(object, false);
    this.keep(object, backup);
    // It may be a socket or a service, which leads to half of the program.
    if (isOpaque(object)) this.opaque = object;
    else for (const part of backup.parts) if (isObject(part)) (waiting ??= []).push(part);
    return waiting;
  }

  private has(object: object): boolean {
    if (this.known) return this.known.has(object);
    for (let saved = this.last; saved && saved !== this.floor; saved = saved.previous)
      if (saved.object === object && typeof saved.copy !== 'number') return true;
    return false;
  }

  private keep(object: object, copy: object | number): void {
    this.last = { object, copy, previous: this.last };
    if (++this.count <= FEW) return;
    if (!this.known) {
      this.known = new Set();
      for (let saved = this.last.previous; saved && saved !== this.floor; saved = saved.previous)
        if (typeof saved.copy !== 'number') this.known.add(saved.object);
    }
    this.known.add(object);
  }
}

function backupOf({ object, copy }: Saved): Backup {
  return copy instanceof Backup
    ? copy
    : new Backup(object, false, typeof copy === 'number' ? (object as unknown[]).slice(0, copy) : copy);
}

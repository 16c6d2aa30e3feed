import type { Process } from '../../contract/deadLetters.js';
import { flatCopy, isUnchanged } from '../../core/flatObjects.js';
import { GraphBackup } from '../../core/graphBackup.js';

export interface Held {
  readonly send: Process<unknown>;
  value: unknown;
  readonly timestamp: number;
  /** For an object: a copy if it is flat, as most results are. */
  readonly backup: GraphBackup | object | undefined;
  next: Held | undefined;
}

/** The results of a callback that may yet fail. Each leaves as it was when it was emitted, though it has changed since. */
export class HeldResults {
  last: Held | undefined;
  private first: Held | undefined;

  /** `onDoubt` hears of an instance that may have changed, and cannot be copied. */
  constructor(private readonly onDoubt: (instance: object) => void) {}

  add(send: Process<unknown>, value?: unknown, timestamp = NaN): void {
    const backup = typeof value === 'object' && value !== null ? (flatCopy(value) ?? backupOf(value)) : undefined;
    const held = { send, value, timestamp, backup, next: undefined };
    if (this.last) this.last.next = held;
    else this.first = held;
    this.last = held;
  }

  dropAfter(last: Held | undefined): void {
    if (last) last.next = undefined;
    else this.first = undefined;
    this.last = last;
  }

  release(): void {
    const { first } = this;
    let opaque: Set<object> | undefined;
    this.first = this.last = undefined;
    for (let held = first; held; held = held.next) {
      const { value, backup } = held;
      if (backup === undefined) continue;
      if (!(backup instanceof GraphBackup)) {
        if (!isUnchanged(value as object, backup)) held.value = backup;
        continue;
      }
      held.value = backup.asItWas(value as object, this.onDoubt);
      if (!backup.opaque) continue;
      if (opaque?.has(backup.opaque)) this.onDoubt(backup.opaque);
      (opaque ??= new Set()).add(backup.opaque);
    }
    for (let held = first; held; held = held.next) held.send(held.value, held.timestamp);
  }
}

function backupOf(value: object): GraphBackup {
  const backup = new GraphBackup();
  backup.add(value);
  return backup;
}

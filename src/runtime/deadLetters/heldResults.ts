import type { Process } from '../../contract/deadLetters.js';
import { isObject } from '../../core/checks.js';
import { GraphBackup } from '../../core/graphBackup.js';
import { Pool } from '../../core/pool.js';

class Held {
  send: Process<unknown> = () => undefined;
  value: unknown;
  timestamp = NaN;
  readonly backup = new GraphBackup();
}

/** The results of a callback that may yet fail. Each leaves as it was when it was emitted, though it has changed since. */
export class HeldResults {
  private readonly held = new Pool(() => new Held());

  /** `onDoubt` hears of an instance that may have changed, and cannot be copied. */
  constructor(private readonly onDoubt: (instance: object) => void) {}

  get length(): number {
    return this.held.length;
  }

  add(send: Process<unknown>, value?: unknown, timestamp = NaN): void {
    const held = this.held.push();
    held.send = send;
    held.value = value;
    held.timestamp = timestamp;
    if (!isObject(value)) return;
    held.backup.clear();
    held.backup.add(value);
  }

  dropFrom(index: number): void {
    this.held.length = index;
  }

  /** Nothing is added meanwhile, since an operator runs one callback at a time. */
  release(): void {
    const { held } = this;
    const { length } = held;
    let opaque: Set<object> | undefined;
    held.length = 0;
    for (let at = 0; at < length; at++) {
      const { value, backup } = held.at(at);
      if (!isObject(value)) continue;
      const asItWas = backup.asItWas(value, this.onDoubt);
      if (asItWas !== value) held.at(at).value = asItWas;
      if (!backup.opaque) continue;
      if (opaque?.has(backup.opaque)) this.onDoubt(backup.opaque);
      (opaque ??= new Set()).add(backup.opaque);
    }
    for (let at = 0; at < length; at++) {
      const { send, value, timestamp } = held.at(at);
      send(value, timestamp);
    }
    held.clear();
  }
}

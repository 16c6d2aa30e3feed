import { isObject } from '../../core/checks.js';
import { GraphBackup } from '../../core/graphBackup.js';

type Send = (value: unknown, timestamp: number) => void;

interface Held {
  readonly send: Send;
  value: unknown;
  readonly timestamp: number;
  readonly backup: GraphBackup | undefined;
}

/** The results of a callback that may yet fail. Each leaves as it was when it was emitted, though it has changed since. */
export class HeldResults {
  private held: Held[] = [];

  get length(): number {
    return this.held.length;
  }

  add(send: Send, value?: unknown, timestamp = NaN): void {
    const backup = isObject(value) ? new GraphBackup() : undefined;
    backup?.add(value as object);
    this.held.push({ send, value, timestamp, backup });
  }

  dropFrom(index: number): void {
    this.held.length = index;
  }

  release(): void {
    const { held } = this;
    if (held.length === 0) return;
    this.held = [];
    for (const result of held) if (result.backup) result.value = result.backup.asItWas(result.value as object);
    for (const { send, value, timestamp } of held) send(value, timestamp);
  }
}

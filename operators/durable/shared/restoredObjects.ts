import { isObject } from '../../../src/core/checks.js';
import { show } from '../../../src/core/errors.js';
import type { ValueFormat } from '../../../src/format/slot.js';
import { packValue } from '../../../src/format/slotCodec.js';
import type { OperatorHost } from '../../../src/runtime/host.js';

/**
 * The objects that a twin has from a checkpoint. They are copies, so `===` can never match them. The first object that
 * is saved alike is taken for the original, and from then on is compared by identity in its place.
 */
export class RestoredObjects {
  /** How many there are of each stored form. */
  private readonly counts = new Map<string, number>();

  constructor(
    private readonly host: OperatorHost,
    private readonly format: ValueFormat<unknown>,
  ) {}

  add(value: unknown): void {
    if (!isObject(value)) return;
    const form = this.storedForm(value);
    this.counts.set(form, (this.counts.get(form) ?? 0) + 1);
  }

  /** Whether `value` takes the place of one of them. */
  claim(value: unknown): boolean {
    const { counts } = this;
    if (counts.size === 0 || !isObject(value)) return false;
    const form = this.storedForm(value);
    const count = counts.get(form);
    if (count === undefined) return false;
    if (count > 1) counts.set(form, count - 1);
    else counts.delete(form);
    this.host.warn(
      'IDENTITY_LOST',
      `it left out ${show(value)}, which equals an object from before the restart and may or may not be that object. ` +
        'Identity does not outlive a checkpoint: compare by an id or another primitive.',
    );
    return true;
  }

  clear(): void {
    this.counts.clear();
  }

  private storedForm(value: object): string {
    return JSON.stringify(packValue(this.format, value, () => 'what it compares'));
  }
}

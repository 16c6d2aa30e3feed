import { fromKeyId, sortKeyIds, type Keyed, type KeyId } from '../../core/keys.js';

/** Adds changes up to a list in key order. An entry that has not changed stays the same object, so a page need not redraw it. */
export class EntryList<K, V> {
  private readonly entries = new Map<KeyId, Keyed<K, V>>();
  /** Forgotten when a key comes or goes. */
  private order: KeyId[] | undefined;

  set(id: KeyId, value: V | undefined): void {
    if (value === undefined || !this.entries.has(id)) this.order = undefined;
    if (value === undefined) this.entries.delete(id);
    else this.entries.set(id, { key: fromKeyId(id) as K, value });
  }

  toArray(): Keyed<K, V>[] {
    this.order ??= sortKeyIds([...this.entries.keys()]);
    return this.order.map((id) => this.entries.get(id) as Keyed<K, V>);
  }
}

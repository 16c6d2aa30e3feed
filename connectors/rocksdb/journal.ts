import type { Disk } from './disk.js';
import { JOURNAL, type DiskKey } from './diskKey.js';
import type { Address } from './item.js';

const PAGE_SIZE = 1_024;

/** What was written to disk in one epoch. All but its last page is on disk too. */
export class Journal {
  /** `Infinity` once it has given up, because a full snapshot would be smaller than the increment. */
  length = 0;
  private page: Address[] = [];
  private storedPages = 0;

  constructor(
    private readonly disk: Disk,
    private readonly epoch: number,
    private readonly store: { readonly size: number },
  ) {}

  add(address: Address): void {
    if (this.length === Infinity) return;
    this.length++;
    if (this.page.push(address) < PAGE_SIZE) return;
    if (this.length > PAGE_SIZE + 2 * this.store.size) this.discard();
    else this.disk.set(this.keyOf(this.storedPages++), JSON.stringify(this.page.splice(0)));
  }

  /** In no particular order. It can be read only once. */
  *drain(): Generator<Address, void, void> {
    yield* this.page.splice(0);
    while (this.storedPages > 0) {
      const key = this.keyOf(--this.storedPages);
      const page = JSON.parse(this.disk.get(key) as string) as Address[];
      this.disk.set(key, undefined);
      yield* page;
    }
  }

  discard(): void {
    this.length = Infinity;
    this.page = [];
    while (this.storedPages > 0) this.disk.set(this.keyOf(--this.storedPages), undefined);
  }

  private keyOf(page: number): DiskKey {
    return { space: JOURNAL, group: this.epoch, id: page };
  }
}

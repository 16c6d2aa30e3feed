import type { Json } from '../../src/core/json.js';
import type { KeyId } from '../../src/core/keys.js';
import type { StateRecord } from '../../src/format/slot.js';
import type { StoreSnapshot } from '../../src/state/store.js';
import { groupFrom, rowsFrom, type DiskView } from './disk.js';
import { ENTRIES, ROWS } from './diskKey.js';
import { textOf, type EntryAddress, type Item } from './item.js';
import type { Journal } from './journal.js';
import { isSpilled, type SpilledTable, type StoredEntry, type StoredRow, type StoredValue } from './layout.js';
import type { RowStore } from './rowStore.js';
import { entryCacheKey } from './spilledEntry.js';

/** A slice ends after this much work, counted in characters of JSON: a few milliseconds. */
const SLICE_WORK = 256 * 1_024;
/** What reading or writing an item costs besides its characters. */
const ITEM_WORK = 256;

/** Yields the work that each step took. */
type Steps = Generator<number, void, void>;

/**
 * The state at a barrier is the disk as it was then, which RocksDB keeps for us, overlaid with what the cache owed it.
 * The overlay is collected first, and is no larger than the cache. Then both are read out, whatever happens to the store.
 */
export class RocksSnapshot implements StoreSnapshot {
  readonly full: boolean;
  done = false;
  private closed = false;
  private readonly epoch: number;
  private readonly view: DiskView;
  private readonly owedRows = new Map<KeyId, string | undefined>();
  private readonly owedEntries = new Map<KeyId, [EntryAddress, string | undefined]>();
  private readonly steps = this.run();
  private readonly records: StateRecord[] = [];
  private lastRow: { key: KeyId; row: StoredRow } | undefined;

  /** Without a journal, it is full. */
  constructor(
    private readonly store: RowStore,
    private readonly journal: Journal | undefined,
  ) {
    this.full = journal === undefined;
    this.epoch = store.cache.epoch;
    this.view = store.disk.view();
    store.cache.onOwedWrite = (item) => this.overlay(item);
  }

  next(): StateRecord[] {
    for (let work = 0; work < SLICE_WORK && !this.done;) {
      const step = this.steps.next();
      if (step.done) this.done = true;
      else work += ITEM_WORK + step.value;
    }
    this.store.cache.check();
    return this.records.splice(0);
  }

  close(): void {
    if (this.closed) return;
    this.closed = true;
    this.store.cache.onOwedWrite = undefined;
    this.owedRows.clear();
    this.owedEntries.clear();
    this.lastRow = undefined;
    this.steps.return();
    this.view.close();
    this.journal?.discard();
  }

  private overlay({ address, cacheKey, text }: Item): void {
    if (typeof address === 'object') this.owedEntries.set(cacheKey, [address, text]);
    else this.owedRows.set(address, text);
  }

  private *run(): Steps {
    const { cache } = this.store;
    for (const item of cache.owedItems()) {
      cache.write(item);
      yield item.text?.length ?? 0;
    }
    yield* this.journal ? this.saveWritten(this.journal) : this.saveDisk();
    for (const [key, text] of this.owedRows) yield* this.saveRow(key, text);
    // After the rows, because the record that begins a table clears it.
    for (const [address, text] of this.owedEntries.values()) {
      const table = this.tableOf(address);
      if (table && (text !== undefined || !this.savesWhole(table))) this.saveEntry(address, text);
      yield text?.length ?? 0;
    }
  }

  private *saveDisk(): Steps {
    for (const { key, value } of this.view.reader.scan(rowsFrom())) {
      if (this.owedRows.has(key.id as KeyId)) yield 0;
      else yield* this.saveRow(key.id as KeyId, textOf(value));
    }
  }

  private *saveWritten(journal: Journal): Steps {
    for (const address of journal.drain()) {
      if (typeof address === 'object') yield this.saveWrittenEntry(address);
      else if (this.owedRows.has(address)) yield 0;
      else yield* this.saveRow(address, this.rowText(address));
    }
  }

  private saveWrittenEntry(address: EntryAddress): number {
    const [, , group, id] = address;
    const table = this.tableOf(address);
    if (!table || this.savesWhole(table) || this.owedEntries.has(entryCacheKey(group, id))) return 0;
    const text = textOf(this.view.reader.get({ space: ENTRIES, group, id }));
    this.saveEntry(address, text);
    return text?.length ?? 0;
  }

  private *saveRow(key: KeyId, text: string | undefined): Steps {
    const { records, full } = this;
    if (text === undefined && !full) records.push([key]);
    const row = text === undefined ? [] : (JSON.parse(text) as StoredRow);
    for (let index = 0; index < row.length; index++) {
      const content = row[index];
      const { slot, used } = this.store.columns[index];
      if (isSpilled(content) && !this.savesWhole(content)) continue;
      if (!full && used && (content === 0 || slot.shape === 'table')) records.push([key, index]);
      if (content === 0) continue;
      if (isSpilled(content)) yield* this.saveTable(key, index, content);
      else if (slot.shape === 'cell') records.push(cellRecord(key, index, content as StoredValue));
      else for (const [id, ...stored] of content as StoredEntry[]) this.addEntry(key, index, id, stored);
    }
    yield text?.length ?? 0;
  }

  private *saveTable(key: KeyId, index: number, { number }: SpilledTable): Steps {
    for (const { key: entry, value } of this.view.reader.scan(groupFrom(ENTRIES, number))) {
      const id = entry.id as KeyId;
      if (!this.owedEntries.has(entryCacheKey(number, id))) this.saveEntry([key, index, number, id], textOf(value));
      yield value.length;
    }
  }

  private saveEntry([key, index, , id]: EntryAddress, text: string | undefined): void {
    if (text === undefined) this.records.push([key, index, id]);
    else this.addEntry(key, index, id, JSON.parse(text) as StoredValue);
  }

  private addEntry(key: KeyId, index: number, id: KeyId, stored: StoredValue): void {
    // A timer's mark means nothing outside this store.
    const isTimer = this.store.columns[index].slot.kind === 'timers';
    this.records.push(isTimer ? [key, index, id, 0] : [key, index, id, ...(stored as Json[])]);
  }

  private savesWhole(table: SpilledTable): boolean {
    return this.full || table.born === this.epoch;
  }

  /** The table of an entry, unless it had been cleared by the barrier. */
  private tableOf([key, index, number]: EntryAddress): SpilledTable | undefined {
    if (this.lastRow?.key !== key) this.lastRow = { key, row: JSON.parse(this.rowText(key) ?? '[]') as StoredRow };
    const content = this.lastRow.row[index];
    return isSpilled(content) && content.number === number ? content : undefined;
  }

  private rowText(key: KeyId): string | undefined {
    if (this.owedRows.has(key)) return this.owedRows.get(key);
    return textOf(this.view.reader.get({ space: ROWS, group: 0, id: key }));
  }
}

function cellRecord(key: KeyId, index: number, stored: StoredValue): StateRecord {
  return stored.length === 1 ? [key, index, stored[0]] : [key, index, stored[0], stored[1] as number];
}

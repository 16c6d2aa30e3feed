import type { KeyId } from '../../src/core/keys.js';
import { ROWS } from './diskKey.js';
import { Item } from './item.js';
import {
  isSpilled,
  stringify,
  type Column,
  type SpilledTable,
  type StoredEntry,
  type StoredRow,
  type StoredValue,
} from './layout.js';
import { weigh } from './weight.js';

export interface SmallEntry {
  readonly id: KeyId;
  value: unknown;
  stamp: number;
}

/** A small table is in order of id, and never empty. */
export type TableContent = SmallEntry[] | SpilledTable | undefined;

/** A key's cells and small tables. They are one value on disk, so a record costs one read however many it uses. */
export class Row extends Item {
  /** By slot: a cell's value or a `TableContent`. */
  readonly contents: unknown[];
  /** By slot, for the cells that have a TTL. */
  stamps: number[] | undefined;

  constructor(
    readonly id: KeyId,
    private readonly columns: readonly Column[],
    stored: string | undefined,
  ) {
    super(stored);
    this.contents = new Array<unknown>(columns.length);
    if (this.text !== undefined) this.decode(JSON.parse(this.text) as StoredRow);
  }

  get space(): number {
    return ROWS;
  }

  get group(): number {
    return 0;
  }

  get cacheKey(): KeyId {
    return this.id;
  }

  get address(): KeyId {
    return this.id;
  }

  isEmpty(): boolean {
    for (const content of this.contents) if (content !== undefined) return false;
    return true;
  }

  setStamp(index: number, stamp: number): void {
    (this.stamps ??= new Array<number>(this.columns.length))[index] = stamp;
  }

  weigh(): number {
    return weigh(this.id) + weigh(this.contents);
  }

  /** A `StoredRow`, put together here because `JSON.stringify` takes longer to start than to write a small one. */
  encode(): string | undefined {
    if (this.isEmpty()) return undefined;
    let text = '';
    for (let index = 0; index < this.columns.length; index++)
      text += (index === 0 ? '[' : ',') + this.encodeSlot(index);
    return `${text}]`;
  }

  private encodeSlot(index: number): string {
    const column = this.columns[index];
    const content = this.contents[index];
    if (content === undefined) return '0';
    if (column.slot.shape === 'cell') return `[${column.encode(this.id, content, this.stamps?.[index] ?? 0)}]`;
    if (isSpilled(content)) return JSON.stringify(content);
    let text = '';
    for (const { id, value, stamp } of content as SmallEntry[]) {
      text += `${text ? ',' : '['}[${stringify(id)},${column.encode(this.id, value, stamp)}]`;
    }
    return `${text}]`;
  }

  private decode(stored: StoredRow): void {
    const { id: key, contents } = this;
    for (let index = 0; index < stored.length; index++) {
      const content = stored[index];
      if (content === 0) continue;
      const { slot, unpack } = this.columns[index];
      if (isSpilled(content)) contents[index] = content;
      else if (slot.shape === 'table') {
        contents[index] = (content as StoredEntry[]).map(([id, json, stamp = 0]) => ({
          id,
          value: unpack(key, json),
          stamp,
        }));
      } else {
        const [json, stamp] = content as StoredValue;
        contents[index] = unpack(key, json);
        if (stamp !== undefined) this.setStamp(index, stamp);
      }
    }
  }
}

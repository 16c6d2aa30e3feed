import type { OutgoingRecord } from '../client/transactor.js';

const LIMIT = 16 * 2 ** 20;
/** Roughly what a record takes in memory besides its text. */
const OVERHEAD = 64;

/**
 * What a partition's job has written since its last barrier. Records wait here, not in an open transaction, so that
 * transactions are short and a slow checkpoint or a stalled worker seldom holds up the readers of their topics.
 */
export class Outbox {
  /** Every topic that may be written to. */
  readonly topics = new Set<string>();
  /** Set while it is full. Sources wait for it. */
  room: Promise<void> | undefined;
  private makeRoom: (() => void) | undefined;
  private records: OutgoingRecord[] = [];
  private size = 0;

  /** `onFull` should ask for a checkpoint. */
  constructor(private readonly onFull: () => void) {}

  add(record: OutgoingRecord): void {
    const { key, value, headers } = record;
    this.records.push(record);
    this.size += OVERHEAD + (key?.length ?? 0) + (value?.length ?? 0);
    if (headers) for (const [, header] of headers) this.size += OVERHEAD + header.length;
    if (this.size < LIMIT || this.room) return;
    this.room = new Promise((resolve) => (this.makeRoom = resolve));
    this.onFull();
  }

  take(): OutgoingRecord[] {
    const { records } = this;
    this.records = [];
    this.size = 0;
    this.room = undefined;
    this.makeRoom?.();
    return records;
  }
}

import { setTimeout as sleep } from 'node:timers/promises';
import { StatefulError } from '../../../src/core/errors.js';
import { Connection, describePartition } from './connection.js';
import { clientCode, Code, isUnavailable } from './failures.js';
import type { Bounds, Consumer, Offset, RawMessage } from './rdkafka.js';
import { readerConfig, type ClientConfig } from './settings.js';

const BATCH_SIZE = 1_024;
const LONGEST_POLL_DELAY = 32;
const REVIEW_INTERVAL = 10_000;
/** Enough to empty the client's queue, so that a partition that has not moved has nothing waiting there. */
const POLLS_BETWEEN_REVIEWS = 200;

/** An offset, or one end of a partition. */
export type Start = number | 'earliest' | 'latest';

/** How far one partition has been read. */
export interface Cursor {
  readonly partition: number;
  /** The offset of the next message. The code that takes a message advances it. */
  offset: number;
  /** Where the partition ended when the reading began. */
  readonly firstEnd: number;
  /** Where the client last ran out of committed messages. */
  lastEnd: number;
  reviewedAt: number;
}

/** Reads partitions of one topic. Once its small queue is full, the client fetches only as fast as it is polled. */
export class TopicReader {
  /** By partition. */
  readonly cursors = new Map<number, Cursor>();
  private readonly connection: Connection<Consumer>;
  private ends: Offset[] = [];
  private delay = 0;
  private polls = 0;
  private nextReview = performance.now() + REVIEW_INTERVAL;

  constructor(
    config: ClientConfig,
    readonly topic: string,
    onOutage?: () => void,
  ) {
    this.connection = Connection.consumer(readerConfig(config));
    const { client } = this.connection;
    client.on('partition.eof', (end) => this.ends.push(end));
    client.on('event.error', ({ code }) => code === Code.allBrokersDown && client.isConnected() && onOutage?.());
  }

  open(): Promise<void> {
    return this.connection.open(this.topic);
  }

  /** The topic's partitions that this reader does not read yet. */
  async otherPartitions(): Promise<number[]> {
    const length = await this.connection.partitionCount(this.topic);
    return Array.from({ length }, (_, partition) => partition).filter((partition) => !this.cursors.has(partition));
  }

  async add(partition: number, start: Start): Promise<Cursor> {
    const { connection, topic } = this;
    const bounds = await connection.bounds(topic, partition);
    const offset = offsetOf(start, bounds);
    // The end is left for the fetch to check: recovering brokers may report one that is below a valid offset.
    if (offset < bounds.lowOffset) throw this.outOfRange(partition, offset, bounds);
    const cursor = { partition, offset, firstEnd: bounds.highOffset, lastEnd: -1, reviewedAt: -1 };
    connection.checkOpen();
    connection.client.incrementalAssign([{ topic, partition, offset }]);
    this.cursors.set(partition, cursor);
    return cursor;
  }

  /** The next messages, which may be none. Call `passEnds` once they have all been taken. */
  async poll(): Promise<RawMessage[]> {
    if (this.delay > 0) await sleep(this.delay);
    this.polls++;
    try {
      const messages = await this.connection.poll(`read topic "${this.topic}"`, BATCH_SIZE);
      this.delay = messages.length > 0 ? 0 : Math.min(2 * this.delay + 1, LONGEST_POLL_DELAY);
      return messages;
    } catch (error) {
      const code = clientCode(error);
      if (code === Code.offsetReset || code === Code.offsetOutOfRange) await this.checkInRange(this.cursors.values());
      throw error;
    }
  }

  /** Reads its only partition until a message passes `test`, or to where the partition ended. */
  async some(cursor: Cursor, test: (message: RawMessage) => boolean): Promise<boolean> {
    while (cursor.offset < cursor.firstEnd) {
      for (const message of await this.poll()) {
        if (test(message)) return true;
        cursor.offset = message.offset + 1;
      }
      this.passEnds();
    }
    return false;
  }

  /** Moves the cursors over transaction markers and aborted messages at the ends of their partitions. */
  passEnds(bounded = false): void {
    for (const { partition, offset } of this.ends.splice(0)) {
      const cursor = this.cursors.get(partition) as Cursor;
      cursor.lastEnd = offset;
      cursor.offset = Math.max(cursor.offset, bounded ? Math.min(offset, cursor.firstEnd) : offset);
    }
  }

  /** Whether the partition has nothing more, not even in the client's queue or in an open transaction. */
  isAtEnd({ partition, offset, lastEnd }: Cursor): boolean {
    return offset === lastEnd && this.connection.client.getWatermarkOffsets(this.topic, partition).highOffset <= offset;
  }

  get reviewIsDue(): boolean {
    return this.polls >= POLLS_BETWEEN_REVIEWS && performance.now() >= this.nextReview;
  }

  /** The client drops an error that comes after messages in the same batch, and that partition then stops in silence. */
  async review(): Promise<void> {
    this.polls = 0;
    this.nextReview = performance.now() + REVIEW_INTERVAL;
    const still = [...this.cursors.values()].filter((cursor) => cursor.offset === cursor.reviewedAt);
    for (const cursor of this.cursors.values()) cursor.reviewedAt = cursor.offset;
    try {
      await this.checkInRange(still.filter((cursor) => !this.isAtEnd(cursor)));
    } catch (error) {
      if (!isUnavailable(error)) throw error;
    }
  }

  close(): Promise<void> {
    return this.connection.close();
  }

  private async checkInRange(cursors: Iterable<Cursor>): Promise<void> {
    for (const { partition, offset } of cursors) {
      const bounds = await this.connection.bounds(this.topic, partition);
      if (offset < bounds.lowOffset || offset > bounds.highOffset) throw this.outOfRange(partition, offset, bounds);
    }
  }

  private outOfRange(partition: number, offset: number, { lowOffset, highOffset }: Bounds): StatefulError {
    return new StatefulError(
      'KAFKA_RECORDS_LOST',
      `${describePartition(this.topic, partition)} must go on from offset ${offset}, but now spans ${lowOffset} to ` +
        `${highOffset}: its records were deleted before they were read, or the topic was made anew. To go on without ` +
        'them, give this source a new uid and set allowNonRestoredState.',
    );
  }
}

export function offsetOf(start: Start, { lowOffset, highOffset }: Bounds): number {
  return start === 'earliest' ? lowOffset : start === 'latest' ? highOffset : start;
}

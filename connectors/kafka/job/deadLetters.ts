import { messageOf } from '../../../src/core/errors.js';
import type { RawMessage } from '../client/rdkafka.js';
import { ANY_PARTITION, type Bytes, type OutgoingRecord } from '../client/transactor.js';

/** An error may quote the whole message, which would then no longer fit in a record. */
const LONGEST_REASON = 500;

/** The message as it was, with headers that say where it came from and what was wrong. */
export function deadLetterRecord(topic: string, message: RawMessage, error: unknown): OutgoingRecord {
  const { key, value, headers = [] } = message;
  const origin = {
    'dead-letter-topic': message.topic,
    'dead-letter-partition': String(message.partition),
    'dead-letter-offset': String(message.offset),
    'dead-letter-error': messageOf(error).slice(0, LONGEST_REASON),
  };
  const entries = [...headers, origin].flatMap((header) => Object.entries<Bytes>(header));
  return { topic, partition: ANY_PARTITION, key, value, headers: entries };
}

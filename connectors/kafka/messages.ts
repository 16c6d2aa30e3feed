import type { RawMessage } from './client/rdkafka.js';

/** A record as Kafka holds it. */
export interface KafkaMessage {
  readonly topic: string;
  readonly partition: number;
  readonly offset: number;
  readonly timestamp: number;
  readonly key: Buffer | null;
  /** `null` for a tombstone. */
  readonly value: Buffer | null;
  /** Of two headers with one name, the last. */
  readonly headers: Readonly<Record<string, Buffer | undefined>>;
}

/** A message that could not be decoded, or given a timestamp. */
export interface DeadLetter {
  readonly message: KafkaMessage;
  readonly error: unknown;
}

const NO_HEADERS = /* @__PURE__ */ Object.freeze({});

/** @internal */
export function toMessage({ topic, partition, offset, timestamp, key, value, headers }: RawMessage): KafkaMessage {
  const named = headers ? Object.fromEntries(headers.flatMap((header) => Object.entries(header))) : NO_HEADERS;
  return { topic, partition, offset, timestamp, key, value, headers: named };
}

/** @internal */
export function decodeJson({ value }: Pick<KafkaMessage, 'value'>): unknown {
  if (value === null) throw new Error('it is a tombstone, which only a decode of your own can read');
  return JSON.parse(value.toString());
}

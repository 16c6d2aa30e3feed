import { checkCount, checkKnownOptions, checkOption, checkOptionalFunctions } from '../../src/checks.js';
import { toStreamKeyId } from '../../src/codec/keys.js';

export interface KafkaPartitionerOptions {
  /**
   * The key of the Kafka messages that carry this key's records; a string counts as UTF-8. The default is that of
   * `repartition`: a string as it is, a number in decimal, and any other key as a canonical text.
   */
  keyBytes?(key: unknown): string | Uint8Array;
}

/**
 * Routes keys as Kafka's Java client does, by the murmur2 hash of their bytes.
 *
 * @example
 * kafkaPartitioner({ keyBytes: (id: number) => `customer-${id}` });
 */
export function kafkaPartitioner(options: KafkaPartitionerOptions = {}): (key: unknown, partitions: number) => number {
  checkKnownOptions(options, ['keyBytes']);
  checkOptionalFunctions(options, 'keyBytes');
  return (key, partitions) => {
    checkCount('the number of partitions', partitions);
    const given = options.keyBytes ? options.keyBytes(key) : String(toStreamKeyId(key));
    const bytes = typeof given === 'string' ? Buffer.from(given) : given;
    checkOption(ArrayBuffer.isView(bytes), 'the result of keyBytes', given, 'a string or a Uint8Array');
    return (murmur2(bytes) & 0x7fffffff) % partitions;
  };
}

const SEED = 0x9747b28c;
const MULTIPLIER = 0x5bd1e995;

function murmur2(bytes: Uint8Array): number {
  const whole = bytes.length & ~3;
  let hash = SEED ^ bytes.length;
  for (let at = 0; at < whole; at += 4) {
    const word = Math.imul(littleEndian(bytes, at, at + 4), MULTIPLIER);
    hash = Math.imul(hash, MULTIPLIER) ^ Math.imul(word ^ (word >>> 24), MULTIPLIER);
  }
  if (whole < bytes.length) hash = Math.imul(hash ^ littleEndian(bytes, whole, bytes.length), MULTIPLIER);
  hash = Math.imul(hash ^ (hash >>> 13), MULTIPLIER);
  return hash ^ (hash >>> 15);
}

function littleEndian(bytes: Uint8Array, start: number, end: number): number {
  let word = 0;
  for (let at = end - 1; at >= start; at--) word = (word << 8) | bytes[at];
  return word;
}

import { partitionOf } from '../../connectors/kafka/client/partitioner.js';
import type { Method } from '../../src/core/callbackTypes.js';
import { checkCount, checkKnownOptions, checkOption, checkOptionalFunctions } from '../../src/core/checks.js';
import { toStreamKeyId } from '../../src/core/keys.js';

export interface KafkaPartitionerOptions {
  /**
   * The key of the Kafka messages that carry this key's records; a string counts as UTF-8. The default is that of
   * `repartition`: a string as it is, a number in decimal, and any other key as a canonical text.
   */
  keyBytes?: Method<(key: unknown) => string | Uint8Array> | undefined;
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
    return partitionOf(bytes, partitions);
  };
}

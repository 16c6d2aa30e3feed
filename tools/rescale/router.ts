import { checkOption } from '../../src/core/checks.js';
import { show, StatefulError } from '../../src/core/errors.js';
import { isKafkaJob } from '../../src/format/saved/kafka.js';
import type { RescaleContext } from '../../src/format/saved/rescaleContext.js';
import type { StoredCheckpoint } from '../stored/storedCheckpoint.js';
import { kafkaPartitioner } from './kafkaPartitioner.js';
import { keyGroupPartitioner } from './keyGroups.js';
import type { RescaleOptions } from './options.js';

/**
 * The router checks that each key was where it belonged. That needs no memory, and still catches a key that two
 * instances hold, an instance that is left out, and a partitioner that is not the one by which records are routed.
 */
export function router(
  uid: string,
  checkpoints: readonly StoredCheckpoint[],
  options: RescaleOptions,
): RescaleContext['route'] {
  const usual = isKafkaJob(checkpoints[0].manifest) ? kafkaPartitioner() : keyGroupPartitioner();
  const partitioner = options.partitioner?.bind(options) ?? usual;
  const previous = options.previousPartitioner?.bind(options) ?? partitioner;

  function ownerOf(key: unknown, by: typeof partitioner, count: number): number {
    const owner = by(key, count, uid);
    if (!Number.isInteger(owner) || owner < 0 || owner >= count) {
      checkOption(false, `the instance for key ${show(key)}`, owner, `a whole number from 0 to ${count - 1}`);
    }
    return owner;
  }

  return (key, holder) => {
    const owner = ownerOf(key, previous, checkpoints.length);
    if (owner === holder) return ownerOf(key, partitioner, options.to.length);
    throw new StatefulError(
      'RESCALE_MISPLACED_KEY',
      `key ${show(key)} is in old instance ${holder} (${checkpoints[holder].location}), but of ` +
        `${checkpoints.length} instances it belongs to instance ${owner}, which may hold it too. List every old ` +
        'instance in order, and set partitioner or previousPartitioner to how their records were routed.',
    );
  };
}

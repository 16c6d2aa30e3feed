import { checkKnownOptions, checkOption } from '../../src/core/checks.js';
import { toStreamKeyId } from '../../src/core/keys.js';

export interface KeyGroupPartitionerOptions {
  /** The number of key groups, up to 32,768. The default is Flink's: 128 for up to 85 instances, and then more. */
  readonly maxParallelism?: number | undefined;
}

const MOST_GROUPS = 32_768;

/**
 * Routes keys as Flink does: a key belongs to a key group, and each instance owns a run of groups. Strings, integers
 * and bigints land where Java's `String`, `Integer` and `Long` do; other keys are hashed by a canonical text.
 *
 * @example
 * const instanceOf = keyGroupPartitioner();
 * orders$.pipe(filter((order) => instanceOf(order.customer, instances) === instance));
 */
export function keyGroupPartitioner(
  options: KeyGroupPartitionerOptions = {},
): (key: unknown, instances: number) => number {
  checkKnownOptions(options, ['maxParallelism']);
  const { maxParallelism } = options;
  if (maxParallelism !== undefined) checkRange('maxParallelism', maxParallelism, MOST_GROUPS);
  return (key, instances) => {
    checkRange('the number of instances', instances, maxParallelism ?? MOST_GROUPS);
    const groups = maxParallelism ?? defaultGroups(instances);
    return Math.floor(((murmur3(hashCode(key)) % groups) * instances) / groups);
  };
}

function checkRange(name: string, value: number, most: number): void {
  if (Number.isInteger(value) && value >= 1 && value <= most) return;
  checkOption(false, name, value, `a whole number from 1 to ${most}`);
}

function defaultGroups(instances: number): number {
  const powerOfTwo = 2 ** (32 - Math.clz32(instances + (instances >> 1) - 1));
  return Math.min(Math.max(powerOfTwo, 128), MOST_GROUPS);
}

/** Java's `hashCode`. */
function hashCode(key: unknown): number {
  if (typeof key === 'number' && (key | 0) === key) return key | 0;
  if (typeof key === 'bigint' || Number.isSafeInteger(key)) {
    const long = BigInt(key as bigint | number);
    return Number(BigInt.asIntN(32, long ^ (long >> 32n)));
  }
  const text = String(toStreamKeyId(key));
  let hash = 0;
  for (let at = 0; at < text.length; at++) hash = (Math.imul(hash, 31) + text.charCodeAt(at)) | 0;
  return hash;
}

/** MurmurHash3 of one integer. Flink takes its absolute value, not a mask. */
function murmur3(code: number): number {
  let hash = Math.imul(rotateLeft(Math.imul(code, 0xcc9e2d51), 15), 0x1b873593);
  hash = (Math.imul(rotateLeft(hash, 13), 5) + 0xe6546b64) ^ 4;
  hash = Math.imul(hash ^ (hash >>> 16), 0x85ebca6b);
  hash = Math.imul(hash ^ (hash >>> 13), 0xc2b2ae35);
  hash ^= hash >>> 16;
  return hash === -(2 ** 31) ? 0 : Math.abs(hash);
}

function rotateLeft(bits: number, count: number): number {
  return (bits << count) | (bits >>> (32 - count));
}

import { checkSavepointName, isStorage } from '../../src/checkpoint/options.js';
import type { CheckpointStorage } from '../../src/checkpoint/storage.js';
import type { Method } from '../../src/core/callbackTypes.js';
import {
  checkChoice,
  checkKnownOptions,
  checkOption,
  checkOptionalFunctions,
  isObject,
} from '../../src/core/checks.js';

export interface RescaleOptions {
  /** Every old instance, in order: a savepoint, or a storage for its latest checkpoint. They are only read. */
  readonly from: readonly (CheckpointStorage | { readonly storage: CheckpointStorage; readonly savepoint: string })[];
  /** A storage with no checkpoints for each new instance. */
  readonly to: readonly CheckpointStorage[];
  /** The name of the savepoint that each of them gets. */
  readonly savepoint: string;
  /**
   * The instance that owns a key of the operator `uid`, counted from 0. It must agree with how records are routed.
   * Default: `kafkaPartitioner()` for a `kafkaJob`, and otherwise `keyGroupPartitioner()`.
   */
  partitioner?: Method<(key: unknown, instances: number, uid: string) => number> | undefined;
  /** How the old instances were routed to, if not by `partitioner`. */
  previousPartitioner?: Method<(key: unknown, instances: number, uid: string) => number> | undefined;
  /**
   * Where a new instance's source `uid` goes on, given the positions of the old ones; `undefined` is its beginning.
   * Needed where those differ. Returning one of `positions` is always valid.
   */
  position?: Method<(positions: readonly unknown[], instance: number, uid: string) => unknown> | undefined;
  /** Whether a new instance reads this partition of `assignTimestamps`. Needed where the old ones read different ones. */
  readsPartition?: Method<(partition: unknown, instance: number, uid: string) => boolean> | undefined;
  /** The key of a value that waits in `mapAsync` or `broadcastProcess`. Needed unless it is a `{ key, value }`. */
  keyOfWaiting?: Method<(value: unknown, uid: string) => unknown> | undefined;
  /** Goes on although a window has closed in one old instance and not in another. A late record can then reopen it. */
  readonly allowUnevenWatermarks?: boolean | undefined;
  /** Called with the bytes of state read so far, and their total. */
  onProgress?: Method<(bytes: number, totalBytes: number) => void> | undefined;
}

/** Each new instance has a lease and a buffer throughout. */
export const MOST_INSTANCES = 4_096;

const CALLBACKS = [
  'partitioner',
  'previousPartitioner',
  'position',
  'readsPartition',
  'keyOfWaiting',
  'onProgress',
] as const;

export function checkRescaleOptions(options: RescaleOptions): void {
  checkKnownOptions(options, ['from', 'to', 'savepoint', 'allowUnevenWatermarks', ...CALLBACKS]);
  const { from, to, savepoint, allowUnevenWatermarks = false } = options;
  checkList('from', from);
  checkList('to', to);
  for (const [index, source] of from.entries()) {
    if (isStorage(source)) continue;
    const valid = isObject(source) && isStorage(source.storage);
    checkOption(valid, `from[${index}]`, source, 'a storage, or { storage, savepoint }');
    checkSavepointName(source.savepoint);
  }
  const taken = new Set(from.map((source) => (isStorage(source) ? source : source.storage).location));
  for (const [index, storage] of to.entries()) {
    checkOption(isStorage(storage), `to[${index}]`, storage, 'a storage such as fileStorage(directory)');
    checkOption(!taken.has(storage.location), `to[${index}]`, storage.location, 'a storage that no other instance has');
    taken.add(storage.location);
  }
  checkSavepointName(savepoint);
  checkChoice('allowUnevenWatermarks', allowUnevenWatermarks, [true, false]);
  checkOptionalFunctions(options, ...CALLBACKS);
}

function checkList(name: string, list: unknown): void {
  checkOption(Array.isArray(list), name, list, 'an array, with one item for each instance');
  const { length } = list as unknown[];
  checkOption(length >= 1 && length <= MOST_INSTANCES, `the length of ${name}`, length, `1 to ${MOST_INSTANCES}`);
}

import {
  checkChoice,
  checkCount,
  checkDuration,
  checkKnownOptions,
  checkOption,
  checkOptionalFunctions,
  isObject,
} from '../core/checks.js';
import type { StateBackend } from '../state/store.js';
import { SAVEPOINT_NAME } from '../format/manifest.js';
import type { CheckpointStorage } from './storage.js';

export interface CheckpointInfo {
  readonly id: number;
  /** What it wrote: for an increment, far less than the size of the state. */
  readonly bytes: number;
  /** From the barrier until it was durable. */
  readonly durationMs: number;
  /** Whether it builds on parts of earlier checkpoints. */
  readonly incremental: boolean;
  /** Whether it is the last of a job that ran to its end. */
  readonly finished: boolean;
}

export interface RestoreInfo {
  readonly id: number;
  /** Whether the job had run to its end. Its sources are still asked for anything new. */
  readonly finished: boolean;
  readonly createdAt: number;
}

/**
 * The id of a checkpoint or the name of a savepoint in the job's own storage; the latest checkpoint of another storage
 * (a savepoint's folder is one); or a savepoint in another storage.
 */
export type RestoreSource =
  number | string | CheckpointStorage | { readonly storage: CheckpointStorage; readonly savepoint: string };

export interface StopOptions {
  /** The name of a savepoint to write from the last checkpoint. */
  readonly savepoint?: string | undefined;
  /** Ends time first, so that every timer fires and every window closes. For a job that will not run again. */
  readonly drain?: boolean | undefined;
}

export interface JobOptions {
  readonly storage: CheckpointStorage;
  /** The time between checkpoints. Without it they are taken only on request and at completion. */
  readonly interval?: number | undefined;
  /** Where keyed state lives while the job runs. Default: the heap. */
  readonly backend?: StateBackend | undefined;
  /** Applies once: when the job has checkpoints that descend from it, the latest of those is restored. */
  readonly restoreFrom?: RestoreSource | undefined;
  /** Drops saved state that no operator claims, in place of failing. */
  readonly allowNonRestoredState?: boolean | undefined;
  /** Gives state that was saved under an old `uid` to a new one: `{ old: 'new' }`. */
  readonly renamedUids?: Readonly<Record<string, string>> | undefined;
  /** How many checkpoints to keep. Default 3. */
  readonly retain?: number | undefined;
  /** The least time from the end of one checkpoint to the start of the next periodic one. Default 0. */
  readonly minPause?: number | undefined;
  /** A checkpoint that is not durable after this long has failed. Default 10 minutes. */
  readonly timeout?: number | undefined;
  /** How many checkpoints in a row may time out or fail in the storage before the job fails. Default 0. */
  readonly tolerableFailures?: number | undefined;
  /** How many records may wait for the restore to end. Default 10 million. */
  readonly maxBuffered?: number | undefined;
  /** A replayable source that is further ahead of another in event time waits for it, even while that has no records. */
  readonly maxDrift?: number | undefined;
  /** Whether timers fire at completion. By default they do only where replayable sources reached their end. */
  readonly onComplete?: 'drain' | 'suspend' | undefined;
  /** With `'checkpoint'`, an unsubscribe stops the job as `stop()` does. Default `'discard'`: nothing more is saved. */
  readonly onUnsubscribe?: 'discard' | 'checkpoint' | undefined;
  /** Called when a checkpoint has been loaded, before any record. */
  readonly onRestore?: ((info: RestoreInfo) => void) | undefined;
  /** Called once a checkpoint is durable and its sinks have committed. */
  readonly onCheckpoint?: ((info: CheckpointInfo) => void) | undefined;
}

export const JOB_OPTIONS = [
  ...['storage', 'interval', 'backend', 'restoreFrom', 'allowNonRestoredState', 'renamedUids', 'retain', 'minPause'],
  ...['timeout', 'tolerableFailures', 'maxBuffered', 'maxDrift', 'onComplete', 'onUnsubscribe'],
  ...['onRestore', 'onCheckpoint'],
];

type Defaulted = 'retain' | 'minPause' | 'timeout' | 'tolerableFailures' | 'maxBuffered' | 'renamedUids';
export type JobSettings = JobOptions & Required<Pick<JobOptions, Defaulted>>;

export function jobSettings(options: JobOptions): JobSettings {
  const {
    storage,
    interval,
    backend,
    restoreFrom,
    onComplete,
    allowNonRestoredState = false,
    renamedUids = {},
  } = options;
  const { retain = 3, minPause = 0, timeout = 600_000, tolerableFailures = 0, maxBuffered = 10_000_000 } = options;
  checkOption(isStorage(storage), 'storage', storage, 'a storage such as fileStorage(directory) or memoryStorage()');
  if (interval !== undefined) checkDuration('interval', interval);
  if (backend !== undefined) {
    checkOption(
      isObject(backend) && 'createStore' in backend,
      'backend',
      backend,
      'a backend such as rocksDbBackend()',
    );
  }
  if (restoreFrom !== undefined) checkRestoreSource(restoreFrom);
  if (onComplete !== undefined) checkChoice('onComplete', onComplete, ['drain', 'suspend']);
  checkChoice('onUnsubscribe', options.onUnsubscribe ?? 'discard', ['discard', 'checkpoint']);
  checkChoice('allowNonRestoredState', allowNonRestoredState, [true, false]);
  const renames = isObject(renamedUids) && Object.values(renamedUids).every((uid) => typeof uid === 'string');
  checkOption(renames, 'renamedUids', renamedUids, "an object such as { old: 'new' }");
  const chained = Object.values(renamedUids).some((uid) => Object.hasOwn(renamedUids, uid));
  checkOption(!chained, 'renamedUids', renamedUids, 'no new uid that is also an old one');
  if (options.maxDrift !== undefined) checkDuration('maxDrift', options.maxDrift, 'zero or more');
  checkCount('retain', retain);
  checkDuration('minPause', minPause, 'zero or more');
  checkDuration('timeout', timeout);
  checkCount('tolerableFailures', tolerableFailures, 0);
  checkCount('maxBuffered', maxBuffered);
  checkOptionalFunctions(options, 'onRestore', 'onCheckpoint');
  return { ...options, retain, minPause, timeout, tolerableFailures, maxBuffered, renamedUids };
}

export function checkStopOptions(options: StopOptions): void {
  checkKnownOptions(options, ['savepoint', 'drain']);
  checkChoice('drain', options.drain ?? false, [true, false]);
  if (options.savepoint !== undefined) checkSavepointName(options.savepoint);
}

export function checkSavepointName(name: unknown): void {
  const valid = typeof name === 'string' && SAVEPOINT_NAME.test(name);
  const expected = 'up to 100 letters, digits, dots, dashes and underscores (for a folder, use fileStorage(folder))';
  checkOption(valid, "a savepoint's name", name, expected);
}

export function isStorage(value: unknown): value is CheckpointStorage {
  if (!isObject(value) || typeof value.location !== 'string') return false;
  return ['list', 'read', 'acquire'].every((method) => typeof value[method] === 'function');
}

function checkRestoreSource(source: unknown): void {
  if (typeof source === 'string') checkSavepointName(source);
  else if (isObject(source) && isStorage(source.storage)) checkSavepointName(source.savepoint);
  else {
    const expected = "a checkpoint's id, a savepoint's name, a storage, or { storage, savepoint }";
    checkOption(Number.isInteger(source) || isStorage(source), 'restoreFrom', source, expected);
  }
}

import { newToken, type SavedOperator } from '../../src/format/manifest.js';
import { isStorage } from '../../src/checkpoint/options.js';
import { blame } from '../../src/core/errors.js';
import type { MaybePromise } from '../../src/core/task.js';
import type { RescaleContext } from '../../src/format/saved/rescaleContext.js';
import { redistributeOperator } from '../../src/format/saved/rules.js';
import { RESCALED } from '../../src/format/saved/sink.js';
import { bytesOfParts, StoredCheckpoint, storesOf } from '../stored/storedCheckpoint.js';
import { labelOf, lineUp } from './lineUp.js';
import { moveStores } from './moveStores.js';
import { checkRescaleOptions, type RescaleOptions } from './options.js';
import { SavepointWriter } from './savepointWriter.js';

/** The savepoint of one new instance. */
export interface RescaledInstance {
  readonly location: string;
  readonly bytes: number;
}

/**
 * Turns the savepoints of N instances of a job into savepoints for M. Keyed state and timers follow their keys, lists
 * are split evenly, and union lists and broadcast state go to all. What it could share out only by guessing, it refuses.
 *
 * Keyed state is streamed, so it may be larger than memory. No savepoint is completed until the state of all has been
 * written, and after an error what was written is removed.
 *
 * @example
 * await rescale({
 *   from: [{ storage: fileStorage('one'), savepoint: 'before' }],
 *   to: [fileStorage('two/0'), fileStorage('two/1')],
 *   savepoint: 'rescaled', // each new instance starts with restoreFrom: 'rescaled'
 * });
 */
export async function rescale(options: RescaleOptions): Promise<RescaledInstance[]> {
  return onBehalfOf('rescale', async () => {
    checkRescaleOptions(options);
    const { from, to, savepoint } = options;
    const checkpoints: StoredCheckpoint[] = [];
    for (const source of from) {
      checkpoints.push(await StoredCheckpoint.open(isStorage(source) ? { storage: source } : source));
    }
    // This needs only the manifests, so it can refuse before anything is written.
    const plan = new Map<RescaleContext, Omit<SavedOperator, 'stores'>[]>();
    for (const context of lineUp(checkpoints, options)) {
      plan.set(context, await onBehalfOf(labelOf(context), () => redistributeOperator(context)));
    }

    // Checkpoint ids go on rising in every instance, whose sinks may name transactions after them.
    const id = Math.max(...checkpoints.map(({ manifest }) => manifest.id));
    const finished = checkpoints.every(({ manifest }) => manifest.finished);
    const origin = { label: RESCALED, token: newToken() };
    const writers = to.map((storage) => new SavepointWriter(storage, savepoint, id, to.length));
    await allOrNothing(writers, async () => {
      const onRead = progress(checkpoints, options);
      const shares = writers.map((): SavedOperator[] => []);
      for (const [context, operators] of plan) {
        const moved = await onBehalfOf(labelOf(context), () => moveStores(context, checkpoints, writers, onRead));
        moved.forEach((stores, instance) => shares[instance].push({ ...operators[instance], stores }));
      }
      for (const [instance, operators] of shares.entries()) {
        await writers[instance].complete({ id, token: newToken(), createdAt: Date.now(), finished, origin, operators });
      }
    });
    return writers.map(({ storage, bytes }) => ({ location: storage.location, bytes }));
  });
}

async function allOrNothing(writers: readonly SavepointWriter[], write: () => Promise<void>): Promise<void> {
  for (const writer of writers) await writer.checkVacant();
  try {
    for (const writer of writers) await writer.open();
    await write();
  } catch (error) {
    await Promise.allSettled(writers.map((writer) => writer.discard()));
    throw error;
  } finally {
    // The next owner takes over a lock that could not be given up.
    await Promise.allSettled(writers.map((writer) => writer.close()));
  }
}

function progress(checkpoints: readonly StoredCheckpoint[], options: RescaleOptions): (bytes: number) => void {
  const total = bytesOfParts(checkpoints.flatMap(({ manifest }) => storesOf(manifest)));
  let read = 0;
  return (bytes) => options.onProgress?.((read += bytes), total);
}

async function onBehalfOf<T>(label: string, work: () => MaybePromise<T>): Promise<T> {
  try {
    return await work();
  } catch (error) {
    throw blame(label, error, 'a callback of rescale');
  }
}

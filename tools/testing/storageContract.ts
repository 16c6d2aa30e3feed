import { newToken } from '../../src/format/manifest.js';
import type { CheckpointStorage } from '../../src/checkpoint/storage.js';
import { checkFunction } from '../../src/core/checks.js';
import { messageOf, StatefulError } from '../../src/core/errors.js';
import type { MaybePromise } from '../../src/core/task.js';
import { BLOB_RULES } from './storageContractBlobs.js';
import { JOB_RULES } from './storageContractJobs.js';
import { OWNER_RULES } from './storageContractOwners.js';
import { Trial } from './storageContractTrial.js';

/** One rule of the contract, in the shape that any test runner takes. */
export interface StorageCheck {
  readonly name: string;
  /** Rejects with `STORAGE_CONTRACT` if the storage breaks the rule. */
  readonly run: () => Promise<void>;
}

/**
 * The checks that a `CheckpointStorage` must pass. They need no test runner, and run in browsers too.
 *
 * `open` gives the storage for a place, which is a name made of letters, digits and dashes. A new place must be empty,
 * and the same place must give the same blobs, as it would to another process. The checks leave their blobs behind.
 * They cannot cut the power, so they do not show that a write is durable.
 *
 * @example
 * ```ts
 * for (const { name, run } of storageContract((place) => fileStorage(join(directory, place)))) it(name, run);
 * ```
 */
export function storageContract(open: (place: string) => MaybePromise<CheckpointStorage>): StorageCheck[] {
  checkFunction('the argument of storageContract', open);
  return Object.entries({ ...BLOB_RULES, ...OWNER_RULES, ...JOB_RULES }).map(([name, rule]) => ({
    name,
    async run() {
      const trial = new Trial(open, `contract-${newToken()}`);
      try {
        await rule(await trial.open(), trial);
      } catch (cause) {
        const message = `the storage breaks the rule that it "${name}": ${messageOf(cause)}.`;
        throw new StatefulError('STORAGE_CONTRACT', message, { cause });
      } finally {
        await trial.releaseAll();
      }
    },
  }));
}

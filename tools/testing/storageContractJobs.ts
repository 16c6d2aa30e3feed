import { Subject, toArray, lastValueFrom } from 'rxjs';
import { BarrierSubject, checkpointable, keyBy, valueState, withState } from '../../operators/index.js';
import type { CheckpointStorage, RestoreSource } from '../../operators/index.js';
import { expectThat, type Rules } from './storageContractTrial.js';

/** Too many for the manifest, so that the checkpoints have parts. */
const KEYS = 1_000;

export const JOB_RULES: Rules = {
  async "carries a job's state from run to run, and into a savepoint"(storage, trial) {
    await expectCount(1, storage, { savepoint: 'first' });
    await expectCount(2, await trial.open());
    await expectCount(3, await trial.open());
    await expectCount(2, await trial.open('-2'), { restoreFrom: { storage, savepoint: 'first' } });
  },
};

/** Runs a job that counts each key once more. */
async function expectCount(
  expected: number,
  storage: CheckpointStorage,
  { savepoint, restoreFrom }: { savepoint?: string; restoreFrom?: RestoreSource } = {},
): Promise<void> {
  const keys = new Subject<number>();
  const barriers = new BarrierSubject();
  const warnings: Error[] = [];
  const counts$ = keys.pipe(
    keyBy((key) => key),
    withState(
      { count: valueState<number>() },
      (_key, { count }) => {
        count.update((count.value() ?? 0) + 1);
        return count.value();
      },
      { uid: 'count' },
    ),
    checkpointable({ storage, barriers, restoreFrom, retain: 1, onWarning: (warning) => warnings.push(warning) }),
    toArray(),
  );
  const counted = lastValueFrom(counts$);
  for (let key = 0; key < KEYS; key++) keys.next(key);
  const [counts] = await Promise.all([counted, barriers.stop({ savepoint })]);
  if (warnings.length > 0) throw warnings[0];
  const right = counts.filter((count) => count === expected).length;
  expectThat(right === KEYS, `only ${right} of ${KEYS} keys were counted up to ${expected}`);
}

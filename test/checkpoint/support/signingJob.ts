import { join } from 'node:path';
import { identity, map, type MonoTypeOperatorFunction } from 'rxjs';
import { fileSink, fileStorage } from '../../../connectors/node/index.js';
import { BarrierSubject, checkpointable, replayable } from '../../../operators/index.js';

export interface Run {
  readonly folder: string;
  /** The letter that it signs its lines with, so that no two runs write the same bytes. */
  readonly owner: string;
  /** It reads the numbers below this one. */
  readonly until: number;
  readonly truncate?: boolean;
  readonly restoreFrom?: string;
}

/** A transaction with an odd number in it is too large for the checkpoint, and needs a spool. */
export const signed = (number: number, owner: string) => `${number} `.padEnd(number % 2 ? 66_000 : 10, owner);

/** Writes a line for each number. `after` is awaited once a number is in the sink, and by default takes a checkpoint. */
export async function runSigningJob(
  { folder, owner, until, truncate, restoreFrom }: Run,
  after = (_number: number, barriers: BarrierSubject): unknown => barriers.checkpoint(),
  downstream: MonoTypeOperatorFunction<string> = identity,
): Promise<string> {
  const barriers = new BarrierSubject();
  const storage = fileStorage(join(folder, 'state'), { takeOver: true });
  async function* open(next = 0) {
    for (; next < until; next++) {
      yield { value: next, position: next + 1 };
      if (next + 1 < until) await after(next, barriers);
    }
  }
  const ending = await replayable({ uid: 'numbers', open })
    .pipe(
      map((number) => signed(number, owner)),
      fileSink(join(folder, 'output'), { uid: 'output', format: String, truncate }),
      downstream,
      checkpointable({
        storage,
        barriers,
        restoreFrom,
        retain: 1,
        allowNonRestoredState: true,
        onWarning: () => undefined,
      }),
    )
    .forEach(() => undefined)
    .then(
      () => 'completed',
      (error) => error.code,
    );
  // An error comes before the clean-up. A second job waits for that, and this one then goes no further.
  await replayable({ uid: 'none', open: () => [] })
    .pipe(checkpointable({ storage: { ...storage, acquire: () => Promise.reject(new Error('no')) } }))
    .forEach(() => undefined)
    .catch(() => undefined);
  return ending;
}

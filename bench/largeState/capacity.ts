import { createHash } from 'node:crypto';
import { pipe, range } from 'rxjs';
import { keyBy, keyedProcess, valueState, withState } from 'rxjs-stateful';
import { fileStorage } from 'rxjs-stateful/node';
import { check, count, megabytes, peakResidentBytes, scramble, startJob, type Measure } from './harness.js';

/** Too large for one block on disk to hold the same stretch twice, so values do not compress. */
const NOISE = createHash('shake256', { outputLength: 3_000_000 }).digest('base64');

function hundredBytes(n: number): string {
  const start = scramble(n) % (NOISE.length - 100);
  return NOISE.slice(start, start + 100);
}

/** Writes every key, in rising order as order numbers come, takes a full checkpoint, and reads one key in a hundred back. */
export const residentMemory: Measure = async ({ backend, folder, scaled }) => {
  const keys = scaled(20_000_000);
  let found = 0;
  const job = await startJob(
    (open) =>
      pipe(
        keyBy((n: number) => `order-${1e9 + n}`),
        keyedProcess({
          uid: 'values',
          open,
          state: { text: valueState<string>() },
          processElement(n, { state }) {
            if (state.text.value() === hundredBytes(n)) found++;
            else state.text.update(hundredBytes(n));
          },
        }),
      ),
    { backend, storage: fileStorage(folder) },
  );
  await job.feed(keys);
  const { bytes } = await job.barriers.checkpoint();
  await job.feed(keys / 100, (index) => index * 100);
  await job.stop();
  check('keys read back', found, Math.ceil(keys / 100));
  return [
    {
      measure: `Peak resident memory, ${count(keys)} keys of 100 bytes`,
      result: `${megabytes(peakResidentBytes())}, with a checkpoint of ${megabytes(bytes)}`,
      target: 'under 1,000 MB',
      met: peakResidentBytes() < 1e9,
    },
  ];
};

/** A key is written at its first record, and checked and cleared at its second. It gives how many were right. */
function writeThenClear(records: number, keyAt: (index: number) => number): number {
  let right = 0;
  range(0, records)
    .pipe(
      // Strings, because integer keys are in no `Map` at all.
      keyBy((index) => keyAt(index).toString(36)),
      withState(valueState<number>(), (index, stored) => {
        const value = stored.value();
        stored.update(value === undefined ? keyAt(index) : undefined);
        if (value === keyAt(index)) right++;
      }),
    )
    .subscribe();
  return right;
}

/** One V8 `Map` holds 16,777,216. */
export const manyKeys: Measure = ({ scaled }) => {
  const keys = scaled(20_000_000);
  const right = writeThenClear(2 * keys, (index) => index % keys);
  const result = `${count(right)} read back, in ${megabytes(peakResidentBytes())}`;
  return Promise.resolve([{ measure: `${count(keys)} keys at once`, result, target: 'all', met: right === keys }]);
};

/** A `Map` of ten million fails when 16,777,216 have been inserted, however many were deleted. */
export const churn: Measure = ({ scaled }) => {
  const live = scaled(10_000_000);
  // Once the live set is full, records take turns at ending the oldest key and starting a new one.
  const keyAt = (index: number): number => (index < live ? index : ((index - live) >> 1) + ((index - live) % 2) * live);
  const right = writeThenClear(5 * live, keyAt);
  const measure = `${count(3 * live)} keys passing through a live set of ${count(live)}`;
  const result = `${count(right)} read back as they left, in ${megabytes(peakResidentBytes())}`;
  return Promise.resolve([{ measure, result, target: count(2 * live), met: right === 2 * live }]);
};

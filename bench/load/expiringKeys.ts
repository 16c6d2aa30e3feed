import { tap } from 'rxjs';
import { assignTimestamps, checkpointable, jobInspector, keyBy, keyedScan } from 'rxjs-stateful';
import { fileStorage } from 'rxjs-stateful/node';
import { check } from '../largeState/harness.js';
import { HeapPeak, KeyPeak } from './peaks.js';
import type { Held, Setting } from './scenario.js';
import { numbers } from './sources.js';

/** Event time counts the records, so the result does not depend on the speed of the machine. */
const TTL_RECORDS = 20_000;

/** No key comes twice, so only the clean-up in the background can free one. */
export async function expiringKeys({ size, folder, backend }: Setting): Promise<Held[]> {
  const inspector = jobInspector();
  const keys = new KeyPeak(inspector, 'visits', size);
  const heap = new HeapPeak(size);
  let firstVisits = 0;
  await numbers(size)
    .pipe(
      tap(() => {
        keys.tick();
        heap.tick();
      }),
      assignTimestamps((index) => index),
      keyBy((index) => `visitor-${index}`),
      keyedScan((visits) => visits + 1, 0, { uid: 'visits', ttl: { duration: TTL_RECORDS, time: 'event' } }),
      checkpointable({ storage: fileStorage(folder), backend, inspector }),
    )
    .forEach(({ value }) => {
      if (value === 1) firstVisits++;
    });
  check('first visits', firstVisits, size);
  return [
    { measure: 'Most keys', amount: keys.peak, unit: 'items' },
    { measure: 'Keys left at the last record', amount: keys.last, unit: 'items' },
    heap.held,
  ];
}

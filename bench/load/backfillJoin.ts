import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { count, lastValueFrom, tap, type Observable } from 'rxjs';
import { assignTimestamps, checkpointable, intervalJoin, jobInspector, keyBy, type Keyed } from 'rxjs-stateful';
import { fileSource, fileStorage } from 'rxjs-stateful/node';
import { check } from '../largeState/harness.js';
import { KeyPeak } from './peaks.js';
import type { Held, Setting } from './scenario.js';

/** Read at the same number of records a second, the sparse file would run this many times as fast in event time. */
const DENSE_PER_SPARSE = 100;

/** Two files cover the same stretch of time. Each record of the sparse one has one partner in the dense one. */
export async function backfillJoin({ size, folder }: Setting): Promise<Held[]> {
  const sparseSize = Math.ceil(size / DENSE_PER_SPARSE);
  const inspector = jobInspector();
  const keys = new KeyPeak(inspector, 'join', size + sparseSize);

  /** A record is its own key, so the inspector's count of keys is one of records, with a pair counted once. */
  function file(uid: string, length: number, spacing: number): Observable<Keyed<number, number>> {
    const path = join(folder, `${uid}.txt`);
    writeFileSync(path, Array.from({ length }, (_, index) => `${index * spacing}\n`).join(''));
    return fileSource(path, { uid, parse: Number }).pipe(
      tap(() => keys.tick()),
      assignTimestamps((time) => time),
      keyBy((time) => time),
    );
  }

  const bounds = { lower: -DENSE_PER_SPARSE, upper: DENSE_PER_SPARSE };
  const pairs = file('dense', size, 1).pipe(
    intervalJoin(file('sparse', sparseSize, DENSE_PER_SPARSE), { uid: 'join', ...bounds }),
    checkpointable({ storage: fileStorage(join(folder, 'checkpoints')), inspector }),
    count(),
  );
  check('pairs', await lastValueFrom(pairs), sparseSize);
  return [{ measure: 'Most records held', amount: keys.peak, unit: 'items' }];
}

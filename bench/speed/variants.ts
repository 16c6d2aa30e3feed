import { Observable, takeUntil, tap, timer } from 'rxjs';
import { checkpointable, memoryStorage, replayable, type CheckpointInfo } from 'rxjs-stateful';
import { fileStorage } from 'rxjs-stateful/node';
import { rocksDbBackend } from 'rxjs-stateful/rocksdb';
import type { Workload } from './workload.js';

const CACHE_SIZE = 16 * 1024 * 1024;

interface Run {
  readonly workload: Required<Workload>;
  readonly records: number;
  /** An empty folder. */
  readonly directory: string;
  /** Ends the measuring before the results end. */
  readonly stopClocks: () => void;
}

function pushed({ workload, records }: Run, completes = true): Observable<unknown> {
  return new Observable((subscriber) => {
    for (let n = 0; n < records; n++) subscriber.next(workload.event(n));
    if (completes) subscriber.complete();
  });
}

function ours(run: Run): Observable<number> {
  return pushed(run).pipe(run.workload.ours());
}

function pulled({ workload, records }: Run): Observable<number> {
  return replayable({
    uid: 'events',
    *open() {
      for (let n = 0; n < records; n++) yield { value: workload.event(n), position: n };
    },
  }).pipe(workload.ours());
}

function checkLongEnough({ id, finished }: CheckpointInfo): void {
  if (finished && id < 3) throw new Error('The run is too short to show the cost of checkpoints. Raise --scale.');
}

/** The ways to run a workload in Node. */
export const VARIANTS: Record<string, (run: Run) => Observable<number>> = {
  ours,
  crowded: ours,
  uncounted: ours,
  byHand: (run) => pushed(run).pipe(run.workload.byHand()),
  // Completing many groups takes stock RxJS quadratic time, which is no cost of its records.
  stock: (run) => pushed(run, false).pipe(run.workload.stock(), takeUntil(timer(0))),
  pulled,
  idleJob: (run) => pulled(run).pipe(checkpointable({ storage: fileStorage(run.directory) })),
  checkpointed: (run) =>
    pulled(run).pipe(
      checkpointable({ storage: fileStorage(run.directory), interval: 1_000, onCheckpoint: checkLongEnough }),
    ),
  // Flink takes no checkpoint here, so our last one is left out too.
  rocksdb: (run) =>
    pulled(run).pipe(
      tap({ complete: run.stopClocks }),
      checkpointable({
        storage: memoryStorage(),
        backend: rocksDbBackend({ directory: run.directory, cacheSize: CACHE_SIZE }),
      }),
    ),
};

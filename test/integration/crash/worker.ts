// One life of the job. It prints each phase that it enters and how long the last one took, and may
// kill itself in one of them.
import { writeSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout } from 'node:timers/promises';
import { map, tap } from 'rxjs';
import { fileSink, fileSource, fileStorage } from '../../../connectors/node/index.js';
import { rocksDbBackend } from '../../../connectors/rocksdb/index.js';
import { BarrierSubject, checkpointable, mapAsync, type StateBackend } from '../../../operators/index.js';
import { heapBackend } from '../../../src/state/heap/heapBackend.js';
import { intercepted } from '../../checkpoint/support/storages.js';
import { workload } from '../../checkpoint/support/workload.js';
import { KEYS, padded, type Orders, type Phase } from './plan.js';

const { directory, backend, dieIn, dieAfter } = JSON.parse(process.argv[2]) as Orders;

let phase: Phase | undefined;
let enteredAt = 0;
let timeLeft = dieAfter;
let snapshots = 0;

function enter(next: Phase): void {
  if (next === phase) return;
  const took = performance.now() - enteredAt;
  if (phase && phase === dieIn) {
    timeLeft -= took;
    // Those two come only once in a life.
    if (timeLeft <= 0 || phase === 'start' || phase === 'restore') die();
  }
  phase = next;
  enteredAt = performance.now();
  writeSync(1, `${phase} ${took}\n`);
  if (phase === dieIn) setImmediate(watchClock);
}

/** Looks at each turn of the event loop, so that it strikes while calls to the file system are under way. */
function watchClock(): void {
  if (phase !== dieIn) return;
  if (performance.now() - enteredAt >= timeLeft) die();
  setImmediate(watchClock);
}

function die(): void {
  process.kill(process.pid, 'SIGKILL');
}

function observed(real: StateBackend): StateBackend {
  return {
    name: real.name,
    createStore(uid) {
      const store = real.createStore(uid);
      const snapshot = store.snapshot.bind(store);
      store.snapshot = (full) => {
        const cut = snapshot(full);
        // The first of a life is always full.
        enter(snapshots++ > 0 && cut.full ? 'compaction' : 'snapshot');
        return cut;
      };
      return store;
    },
  };
}

const storage = intercepted(fileStorage(join(directory, 'state')), ({ method, name }, proceed) => {
  if (method === 'read' && snapshots === 0 && phase === 'start') enter('restore');
  if (method === 'write' && name.startsWith('checkpoint-')) enter('commit');
  if (method === 'remove' && phase === 'commit') enter('retention');
  return proceed();
});

const barriers = new BarrierSubject();

enter('start');
fileSource(join(directory, 'input'), { uid: 'input' })
  .pipe(
    map(Number),
    // It paces the job, so that records change the state while checkpoints are written.
    mapAsync(async (number) => (number % 10 === 0 ? setTimeout(1, number) : number), { uid: 'pace', capacity: 10 }),
    tap((number) => {
      if (phase === 'start' || phase === 'restore') enter('processing');
      if (number % 100 === 0) barriers.next();
    }),
    workload(KEYS),
    fileSink(join(directory, 'output'), { uid: 'output', format: padded }),
    checkpointable({
      storage,
      barriers,
      retain: 2,
      // The cache holds a small part of the keys.
      backend: observed(
        backend === 'heap'
          ? heapBackend
          : rocksDbBackend({ directory: join(directory, 'rocksdb'), cacheSize: 150_000 }),
      ),
      onCheckpoint: () => enter('processing'),
    }),
  )
  .subscribe();

// Prints the bytes that a contender holds for each key of a keyed sum, beyond the key itself.
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { Subject } from 'rxjs';
import { BarrierSubject, checkpointable } from 'rxjs-stateful';
import { fileStorage } from 'rxjs-stateful/node';
import type { Workload } from './workload.js';
import { keyedSum } from './workloads/state.js';

const variant = process.argv[2] as 'ours' | 'job' | 'strings' | 'stock' | 'byHand';
const keys = Array.from({ length: Number(process.argv[3]) }, (_, key) =>
  variant === 'strings' ? key.toString(36) : key,
);
const workload = keyedSum(keys.length) as Required<Workload>;
const source = new Subject<unknown>();

function used(): number {
  // The second collection waits for the buffers that the first has freed.
  gc?.();
  gc?.();
  const { heapUsed, arrayBuffers } = process.memoryUsage();
  return heapUsed + arrayBuffers;
}

function fill(amount: number): void {
  const before = used();
  for (const key of keys) source.next({ key, at: 0, amount });
  console.log((used() - before) / keys.length);
}

if (variant === 'job') {
  // V8 boxes each fraction, and a job tracks what has changed since its last checkpoint.
  const [directory, barriers] = [mkdtempSync(join(tmpdir(), 'bench-')), new BarrierSubject()];
  source.pipe(workload.ours(), checkpointable({ storage: fileStorage(directory), barriers })).subscribe();
  await barriers.checkpoint();
  fill(0.5);
  await barriers.stop();
  rmSync(directory, { recursive: true });
} else {
  const subscription = source.pipe(workload[variant === 'strings' ? 'ours' : variant]()).subscribe();
  fill(1);
  subscription.unsubscribe();
}

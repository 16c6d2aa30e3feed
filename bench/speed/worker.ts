// One contender on one workload. For each line that it reads, a number of records, it runs once and prints a sample.
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { identity, Observable, takeUntil, tap, timer, type MonoTypeOperatorFunction } from 'rxjs';
import { checkpointable, memoryStorage, replayable, type CheckpointInfo } from 'rxjs-stateful';
import { fileStorage } from 'rxjs-stateful/node';
import { rocksDbBackend } from 'rxjs-stateful/rocksdb';
import type { Sample } from './contender.js';
import type { Workload } from './workload.js';
import { onHeap, workloadNamed } from './workloads/index.js';

const CACHE_SIZE = 16 * 1024 * 1024;

function pushed(workload: Workload, records: number, completes = true): Observable<unknown> {
  return new Observable((subscriber) => {
    for (let n = 0; n < records; n++) subscriber.next(workload.event(n));
    if (completes) subscriber.complete();
  });
}

function pulled(workload: Workload, records: number): Observable<unknown> {
  return replayable({
    uid: 'events',
    *open() {
      for (let n = 0; n < records; n++) yield { value: workload.event(n), position: n };
    },
  });
}

function pipelineOf(variant: string, workload: Workload, records: number): Observable<number> {
  if (['pulled', 'checkpointed', 'rocksdb'].includes(variant)) return pulled(workload, records).pipe(workload.ours());
  const contenders = workload as Required<Workload>;
  // Completing many groups takes stock RxJS quadratic time, which is no cost of its records.
  if (variant === 'stock') return pushed(workload, records, false).pipe(contenders.stock(), takeUntil(timer(0)));
  return pushed(workload, records).pipe(variant === 'byHand' ? contenders.byHand() : workload.ours());
}

function jobOf(variant: string, directory: string): MonoTypeOperatorFunction<number> {
  const onCheckpoint = ({ id, finished }: CheckpointInfo): void => {
    if (finished && id < 3) throw new Error('The run is too short to show the cost of checkpoints. Raise --scale.');
  };
  if (variant === 'checkpointed')
    return checkpointable({ storage: fileStorage(directory), interval: 1_000, onCheckpoint });
  if (variant !== 'rocksdb') return identity;
  return checkpointable({ storage: memoryStorage(), backend: rocksDbBackend({ directory, cacheSize: CACHE_SIZE }) });
}

async function measure(variant: string, workload: Workload, records: number): Promise<Sample> {
  const directory = mkdtempSync(join(tmpdir(), 'bench-'));
  const sample = { cpuMs: NaN, wallMs: NaN, results: 0, checksum: 0 };
  const [cpuBefore, wallBefore] = [process.cpuUsage(), performance.now()];
  const stopClocks = (): void => {
    const { user, system } = process.cpuUsage(cpuBefore);
    sample.cpuMs = (user + system) / 1_000;
    sample.wallMs = performance.now() - wallBefore;
  };
  const count = (result: number): void => {
    sample.results++;
    sample.checksum = (sample.checksum + (result | 0)) | 0;
  };
  const results = pipelineOf(variant, workload, records);
  // Flink takes no checkpoint here, so our last one is left out too.
  if (variant === 'rocksdb')
    await results.pipe(tap({ complete: stopClocks }), jobOf(variant, directory)).forEach(count);
  else await results.pipe(jobOf(variant, directory)).forEach(count).then(stopClocks);
  rmSync(directory, { recursive: true });
  return sample;
}

const [variant, name] = process.argv.slice(2);
// An application with many pipelines makes our call sites megamorphic.
if (variant === 'crowded') for (const other of onHeap) await measure('ours', other, 200_000);
for await (const records of createInterface(process.stdin)) {
  console.log(JSON.stringify(await measure(variant, workloadNamed(name), Number(records))));
}

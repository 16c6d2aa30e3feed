// One contender on one workload. For each line that it reads, a number of records, it runs once and prints a sample.
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { Observable } from 'rxjs';
import { checkpointable, memoryStorage, replayable } from 'rxjs-stateful';
import { fileStorage } from 'rxjs-stateful/node';
import { rocksDbBackend } from 'rxjs-stateful/rocksdb';
import type { Sample } from './contender.js';
import type { Workload } from './workload.js';
import { onHeap, workloadNamed } from './workloads/index.js';

const CACHE_SIZE = 16 * 1024 * 1024;

function pushed(workload: Workload, records: number): Observable<unknown> {
  return new Observable((subscriber) => {
    for (let n = 0; n < records; n++) subscriber.next(workload.event(n));
    subscriber.complete();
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

function pipelineOf(variant: string, workload: Workload, records: number, directory: string): Observable<number> {
  switch (variant) {
    case 'stock':
    case 'byHand':
      return pushed(workload, records).pipe((workload as Required<Workload>)[variant]());
    case 'pulled':
      return pulled(workload, records).pipe(workload.ours());
    case 'checkpointed': {
      const job = checkpointable<number>({ storage: fileStorage(directory), interval: 1_000 });
      return pulled(workload, records).pipe(workload.ours(), job);
    }
    case 'rocksdb': {
      const backend = rocksDbBackend({ directory, cacheSize: CACHE_SIZE });
      return pulled(workload, records).pipe(workload.ours(), checkpointable({ storage: memoryStorage(), backend }));
    }
    default:
      return pushed(workload, records).pipe(workload.ours());
  }
}

async function measure(variant: string, workload: Workload, records: number): Promise<Sample> {
  const directory = mkdtempSync(join(tmpdir(), 'bench-'));
  let results = 0;
  let checksum = 0;
  const [cpuBefore, wallBefore] = [process.cpuUsage(), performance.now()];
  await pipelineOf(variant, workload, records, directory).forEach((result) => {
    results++;
    checksum = (checksum + (result | 0)) | 0;
  });
  const [{ user, system }, wallMs] = [process.cpuUsage(cpuBefore), performance.now() - wallBefore];
  rmSync(directory, { recursive: true });
  return { cpuMs: (user + system) / 1_000, wallMs, results, checksum };
}

const [variant, name] = process.argv.slice(2);
// An application with many pipelines makes our call sites megamorphic.
if (variant === 'crowded') for (const other of onHeap) await measure('ours', other, 200_000);
for await (const records of createInterface(process.stdin)) {
  console.log(JSON.stringify(await measure(variant, workloadNamed(name), Number(records))));
}

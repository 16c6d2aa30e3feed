// One contender on one workload. For each line that it reads, a number of records, it runs once and prints a sample.
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import type { Sample } from './contender.js';
import { hash } from './events.js';
import { VARIANTS } from './variants.js';
import type { Workload } from './workload.js';
import { onHeap, workloadNamed } from './workloads/index.js';

async function measure(variant: string, workload: Workload, records: number): Promise<Sample> {
  const directory = mkdtempSync(join(tmpdir(), 'bench-'));
  const sample = { cpuMs: NaN, wallMs: NaN, results: 0, checksum: 0 };
  const [cpuBefore, wallBefore] = [process.cpuUsage(), performance.now()];
  const stopClocks = (): void => {
    const { user, system } = process.cpuUsage(cpuBefore);
    sample.cpuMs = (user + system) / 1_000;
    sample.wallMs = performance.now() - wallBefore;
  };
  await VARIANTS[variant]({ workload: workload as Required<Workload>, records, directory, stopClocks }).forEach(
    (result) => {
      sample.results++;
      // A plain sum would not notice an amount that went to the wrong key or window.
      sample.checksum = (sample.checksum + hash(result | 0)) | 0;
    },
  );
  if (Number.isNaN(sample.cpuMs)) stopClocks();
  rmSync(directory, { recursive: true });
  return sample;
}

const [variant, name] = process.argv.slice(2);
// An application with many pipelines makes our call sites megamorphic.
if (variant === 'crowded') for (const other of onHeap) await measure('ours', other, 200_000);
for await (const records of createInterface(process.stdin)) {
  console.log(JSON.stringify(await measure(variant, workloadNamed(name), Number(records))));
}

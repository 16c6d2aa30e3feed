// Measures kafkaJob beside bare loops on the same client, and the time to take over a partition. It starts its own broker.
//
//   node test/integration/run.js bench/kafka/main.ts [--records 2000000] [--keys 300000] [--rounds 3]
import { mkdtempSync, rmSync } from 'node:fs';
import { cpus, tmpdir } from 'node:os';
import { join } from 'node:path';
import { parseArgs } from 'node:util';
import { Broker } from '../../test/integration/kafka/broker.js';
import { bundled } from '../compile.js';
import { median } from '../speed/figures.js';
import { PARTITIONS } from './client.js';
import { Trial, type TakeOver, type Throughput } from './trial.js';
import { SESSION_TIMEOUT } from './workload.js';

const TARGET = 0.7;
const CONTENDERS = [
  { name: 'bare loop, copying bytes', kind: 'copy', workers: 1 },
  { name: 'bare loop, summing in a Map', kind: 'sum', workers: 1 },
  { name: 'kafkaJob, one worker', kind: 'job', workers: 1 },
  { name: 'kafkaJob, two workers', kind: 'job', workers: 2 },
] as const;

const option = (value: number) => ({ type: 'string', default: String(value) }) as const;
const { values } = parseArgs({ options: { records: option(2_000_000), keys: option(300_000), rounds: option(3) } });
const [records, keys, rounds] = [values.records, values.keys, values.rounds].map(Number);
if (![records, keys, rounds].every((count) => Number.isInteger(count) && count > 0) || keys > records || keys < 1_000) {
  console.error('Give whole numbers above zero, and from 1,000 --keys to as many as there are --records.');
  process.exit(2);
}

const runs: Throughput[][] = CONTENDERS.map(() => []);
const takeOvers: Record<'SIGTERM' | 'SIGKILL', TakeOver[]> = { SIGTERM: [], SIGKILL: [] };
const workspace = mkdtempSync(join(tmpdir(), 'kafka-bench-'));
const program = bundled(join(import.meta.dirname, 'contender.ts'), workspace);

const broker = await Broker.start();
try {
  for (let round = 0; round < rounds; round++) {
    for (const [index, { kind, workers }] of CONTENDERS.entries()) {
      const groupId = `run-${round}-${index}`;
      const names = { groupId, input: `${groupId}-in`, output: `${groupId}-out`, directory: join(workspace, groupId) };
      const trial = new Trial(program, { kind, brokers: broker.address, records, ...names });
      try {
        runs[index].push(await trial.throughput(workers, keys));
        if (workers < 2) continue;
        for (const signal of ['SIGTERM', 'SIGKILL'] as const) takeOvers[signal].push(await trial.takeOver(signal));
      } finally {
        await trial.close();
      }
    }
  }
} finally {
  await broker.stop();
  rmSync(workspace, { recursive: true, force: true });
}

const whole = (number: number): string => Math.round(number).toLocaleString('en');
const rates = runs.map((results) => median(results.map((result) => result.recordsPerSecond)));
const [copying, summing, oneWorker] = rates;

console.log(`${cpus().length} x ${cpus()[0].model}, shared with the broker; Node ${process.versions.node}`);
console.log(`${whole(records)} records, ${whole(keys)} keys, ${PARTITIONS} partitions, median of ${rounds}\n`);
console.log('| | Records a second | Against copying | Against summing | CPU a record |\n|---|---|---|---|---|');
for (const [index, rate] of rates.entries()) {
  const ratios = [copying, summing].map((bare) => `${(rate / bare).toFixed(2)}x`);
  const cpu = median(runs[index].map((result) => result.cpuPerRecord)).toFixed(1);
  console.log(`| ${CONTENDERS[index].name} | ${whole(rate)} | ${ratios.join(' | ')} | ${cpu} µs |`);
}
console.log(
  `\nOne worker at ${TARGET}x of the loop that sums: ${oneWorker >= TARGET * summing ? 'met' : '**missed**'}\n`,
);

console.log(
  `| Taking over ${PARTITIONS / 2} partitions, ${whole(keys / 2)} keys | In all | After the assignment |\n|---|---|---|`,
);
for (const [cause, times] of [
  ['after `stop()`', takeOvers.SIGTERM],
  [`after a kill, with a session timeout of ${whole(SESSION_TIMEOUT)} ms`, takeOvers.SIGKILL],
] as const) {
  const [total, restoring] = [times.map((time) => time.total), times.map((time) => time.restoring)].map(median);
  console.log(`| ${cause} | ${whole(total)} ms | ${whole(restoring)} ms |`);
}

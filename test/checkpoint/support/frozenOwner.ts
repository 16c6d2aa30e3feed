// Runs one job for each line of its input. The whole process stands still before the chosen call to the file system,
// until it reads another line.
import { readSync, writeSync } from 'node:fs';
import { interceptFileCalls } from './fileCalls.js';
import { runSigningJob, type Run } from './signingJob.js';

export interface Orders extends Run {
  /** Without it, the job only lists its calls. */
  readonly freezeAt?: number;
  readonly fullDisk?: boolean;
}

export interface Report {
  readonly calls: { name: string; onOutput: boolean }[];
  /** Absent while it is frozen. */
  readonly ending?: string;
}

function readLine(): string {
  const buffer = Buffer.alloc(4_096);
  return buffer.toString('utf8', 0, readSync(0, buffer));
}

const tell = (report: Report) => writeSync(1, `${JSON.stringify(report)}\n`);

async function obey(orders: Orders): Promise<void> {
  const calls: Report['calls'] = [];
  let writes = 0;
  const restore = interceptFileCalls(orders.folder, ({ name, path, onOutput }) => {
    if (calls.length === orders.freezeAt) {
      tell({ calls: [] });
      readLine();
    }
    calls.push({ name: `${name} ${path}`, onOutput });
    // The first write completes the restored transaction.
    if (orders.fullDisk && name === 'handle.write' && ++writes > 1)
      throw Object.assign(new Error('no space left on device'), { code: 'ENOSPC' });
  });
  const ending = await runSigningJob(orders);
  restore();
  tell({ calls: orders.freezeAt === undefined ? calls : [], ending });
}

void (async () => {
  for (let line = readLine(); line; line = readLine()) await obey(JSON.parse(line));
})();

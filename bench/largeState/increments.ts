import { cpSync } from 'node:fs';
import { join } from 'node:path';
import { fileStorage } from 'rxjs-stateful/node';
import { bytesIn, count, cpuMilliseconds, megabytes, percent, startJob, type Measure } from './harness.js';
import { SHAPES } from './shapes.js';

export const incrementSize: Measure = async ({ backend, folder, scaled }) => {
  const keys = scaled(1_000_000);
  const job = await startJob(SHAPES.keys, { backend, storage: fileStorage(folder) });
  await job.feed(keys);
  const full = await job.barriers.checkpoint();
  await job.feed(keys / 100, (index) => index * 100);
  const { bytes } = await job.barriers.checkpoint();
  await job.stop();
  return [
    {
      measure: `Checkpoint after 1% of ${count(keys)} keys change`,
      result: `${percent(bytes / full.bytes)}: ${megabytes(bytes)} against ${megabytes(full.bytes)} in full`,
      target: 'at most 3%',
      met: bytes <= 0.03 * full.bytes,
    },
  ];
};

/** A tenth of the keys change between checkpoints. Each period is as long as a chain, and is shown by its worst. */
const PERIODS = [11, 191];
const PERIOD_LENGTH = 10;

export const ageing: Measure = async ({ backend, folder, scaled }) => {
  const keys = scaled(50_000);
  const live = join(folder, 'live');
  const job = await startJob(SHAPES.keys, { backend, storage: fileStorage(live) });
  await job.feed(keys);

  const periods = PERIODS.map((first) => ({ first, last: first + PERIOD_LENGTH - 1, bytes: 0, restore: 0 }));
  async function restoreTime(id: number): Promise<number> {
    const copy = join(folder, `copy-${id}`);
    cpSync(live, copy, { recursive: true, filter: (path) => !path.includes('lock') });
    const before = cpuMilliseconds();
    const restored = await startJob(SHAPES.keys, { backend, storage: fileStorage(copy) });
    const time = cpuMilliseconds() - before;
    await restored.stop();
    return time;
  }

  for (let id = 1; id <= Math.max(...periods.map(({ last }) => last)); id++) {
    await job.barriers.checkpoint();
    const period = periods.find(({ first, last }) => first <= id && id <= last);
    if (period) {
      period.bytes = Math.max(period.bytes, bytesIn(live));
      period.restore = Math.max(period.restore, await restoreTime(id));
    }
    await job.feed(keys / 10, (index) => index * 10 + (id % 10));
  }
  await job.stop();

  const [young, old] = periods;
  const compared = `checkpoints ${old.first}-${old.last} against ${young.first}-${young.last}, ${count(keys)} keys`;
  return [
    {
      measure: `Most storage used, ${compared}`,
      result: `${(old.bytes / young.bytes).toFixed(2)}x: ${megabytes(old.bytes)} against ${megabytes(young.bytes)}`,
    },
    {
      measure: `Longest restore, ${compared}`,
      result: `${(old.restore / young.restore).toFixed(2)}x: ${count(old.restore)} against ${count(young.restore)} CPU ms`,
    },
  ];
};

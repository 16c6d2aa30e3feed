import { tumblingWindows } from 'rxjs-stateful';
import type { Workload } from '../workload.js';
import { growth } from './growth.js';
import { nexmark } from './nexmark.js';
import { broadcastRules, keyedSum, keyedSumByName, keyedSumWithTtl, orderTimeout } from './state.js';
import { join, session, sliding, tumbling, windowedSum } from './windows.js';

const KEY_COUNTS = [1_000, 100_000, 1_000_000];

export const onHeap = [
  ...KEY_COUNTS.map((keys) => keyedSum(keys)),
  keyedSumByName(100_000),
  ...KEY_COUNTS.map(keyedSumWithTtl),
  ...[orderTimeout, tumbling, sliding, session, join, broadcastRules, ...nexmark],
];

/** Far more keys than our cache holds, and two records a key, so that most records must read what is stored. */
export const onDisk = [
  keyedSum(2_000_000, 4_000_000),
  windowedSum('wide tumbling', tumblingWindows(10_000), 500_000, 1_000_000),
];

/** Long enough for several checkpoints. */
export const longSum = { ...keyedSum(100_000, 30_000_000), name: 'long sum' };

export { growth };

export function workloadNamed(name: string): Workload {
  const found = [...onHeap, ...onDisk, longSum, ...growth].find((workload) => workload.name === name);
  if (!found) throw new Error(`There is no workload "${name}".`);
  return found;
}

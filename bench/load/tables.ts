import { count, megabytes } from '../largeState/harness.js';
import { median, printHead, printRow, short } from '../speed/figures.js';
import { runInChild } from './child.js';
import type { Held, Scenario, Stalls } from './scenario.js';
import { CHECKPOINT_INTERVAL_MS } from './watchStalls.js';

type Chosen<Result> = readonly (readonly [name: string, scenario: Scenario<Result>])[];

/** Compiled code and caches take about this much whatever the job holds, so a ratio of smaller amounts is noise. */
const NOISE_BYTES = 1e6;

const milliseconds = (time: number): string => `${short(time)} ms`;

export function printStalls(chosen: Chosen<Stalls>, scale: number): void {
  const checkpointColumns = ['Checkpoints', 'Median duration', 'Longest duration', 'Longest without one'];
  printHead('Stalls', 'Scenario', 'Size', 'Longest gap between turns', 'Most CPU in a gap', ...checkpointColumns);
  for (const [name, scenario] of chosen) {
    const size = Math.ceil(scenario.size * scale);
    const outcome = runInChild<Stalls>(name, size);
    printRow(scenario.title, count(size), ...('failure' in outcome ? [outcome.failure] : stallCells(outcome.result)));
  }
  console.log(`\nA checkpoint to \`fileStorage\` is due every ${CHECKPOINT_INTERVAL_MS} ms.`);
}

function stallCells({ longestGap, mostCpuInGap, checkpoints, longestWithoutCheckpoint }: Stalls): string[] {
  const durations =
    checkpoints.length > 0 ? [median(checkpoints), Math.max(...checkpoints)].map(milliseconds) : ['-', '-'];
  return [
    milliseconds(longestGap),
    milliseconds(mostCpuInGap),
    count(checkpoints.length),
    ...durations,
    milliseconds(longestWithoutCheckpoint),
  ];
}

export function printMemory(chosen: Chosen<Held[]>, scale: number): void {
  printHead('Memory', 'Scenario', 'N', 'Measure', 'At N', 'At 4N', 'Ratio');
  for (const [name, scenario] of chosen) {
    const size = Math.ceil((scenario.size * scale) / 4);
    for (const cells of memoryRows(name, size)) printRow(scenario.title, count(size), ...cells);
  }
  console.log(`\nA ratio near 1 is bounded, and one near 4 grows with the input.`);
  console.log(`In a ratio, less than ${megabytes(NOISE_BYTES)} counts as that much.`);
}

function memoryRows(name: string, size: number): string[][] {
  const small = runInChild<Held[]>(name, size);
  if ('failure' in small) return [[`${small.failure} at N`]];
  const large = runInChild<Held[]>(name, 4 * size);
  if ('failure' in large) return [[`${large.failure} at 4N`]];
  return small.result.map(({ measure, amount, unit }, index) => {
    const larger = large.result[index].amount;
    const [format, least] = unit === 'bytes' ? [megabytes, NOISE_BYTES] : [count, 1];
    return [measure, format(amount), format(larger), short(Math.max(larger, least) / Math.max(amount, least))];
  });
}

import type { Rounds } from './match.js';

export function median(values: readonly number[]): number {
  const sorted = values.toSorted((a, b) => a - b);
  return (sorted[(sorted.length - 1) >> 1] + sorted[sorted.length >> 1]) / 2;
}

export function geometricMean(values: readonly number[]): number {
  return Math.exp(values.reduce((sum, value) => sum + Math.log(value), 0) / values.length);
}

/** Of the mean of `values`. */
export function standardError(values: readonly number[]): number {
  const { length } = values;
  const mean = values.reduce((sum, value) => sum + value, 0) / length;
  return Math.sqrt(values.reduce((sum, value) => sum + (value - mean) ** 2, 0) / (length - 1) / length);
}

/** How many times as fast `ours` was as `theirs`, in each round. */
export function ratios(ours: Rounds[number], theirs: Rounds[number], clock: 'cpu' | 'wall' = 'cpu'): number[] {
  return ours.map((sample, round) => theirs[round][clock] / sample[clock]);
}

export function short(value: number): string {
  return value.toFixed(value >= 100 ? 0 : value >= 2 ? 1 : 2);
}

/** The median, with the lowest and the highest. */
export function spread(values: readonly number[]): string {
  return `${short(median(values))}x (${short(Math.min(...values))}-${short(Math.max(...values))})`;
}

export function millionsPerCpuSecond(samples: Rounds[number]): string {
  return short(1_000 / median(samples.map(({ cpu }) => cpu)));
}

export function printHead(title: string, ...columns: string[]): void {
  console.log(`\n### ${title}\n`);
  printRow(...columns);
  printRow(...columns.map(() => '---'));
}

export function printRow(...cells: string[]): void {
  console.log(`| ${cells.join(' | ')} |`);
}

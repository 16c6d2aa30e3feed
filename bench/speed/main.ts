import { execFileSync } from 'node:child_process';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { parseArgs } from 'node:util';
import { compiled } from '../compile.js';
import { chart, type Bar } from './chart.js';
import {
  geometricMean,
  median,
  millionsPerCpuSecond,
  printHead,
  printRow,
  ratios,
  short,
  spread,
  standardError,
} from './figures.js';
import { match, type Entry, type Rounds } from './match.js';
import type { Workload } from './workload.js';
import { growth, longSum, onDisk, onHeap } from './workloads/index.js';

const { values: options } = parseArgs({
  options: {
    /** A regular expression for `section/workload`, such as `heap/sum` or `rxjs`. */
    only: { type: 'string', default: '' },
    rounds: { type: 'string', default: '3' },
    scale: { type: 'string', default: '1' },
    chart: { type: 'string' },
  },
});

function entriesOf({ records }: Workload, variants: string[], factors = variants.map(() => 1)): Entry[] {
  const size = Math.ceil(records * Number(options.scale));
  return variants.map((variant, index) => ({ variant, records: size * factors[index] }));
}

function play(workload: Workload, variants: string[], factors?: number[]): Promise<Rounds> {
  return match(workload.name, entriesOf(workload, variants, factors), Number(options.rounds));
}

/** For small differences: V8 inlines differently in each process, which moves its speed by up to a fifth. */
async function playAfresh(
  workload: Workload,
  variants: string[],
  times: number,
  rounds = Number(options.rounds),
): Promise<Rounds> {
  const all: Rounds = variants.map(() => []);
  for (let time = 0; time < times; time++) {
    const samples = await match(workload.name, entriesOf(workload, variants), rounds);
    samples.forEach((own, index) => all[index].push(...own));
  }
  return all;
}

async function againstFlink(workloads: Workload[]): Promise<void> {
  printHead('Against Flink, heap state', 'Workload', 'Ours', 'Flink', 'By CPU time', 'By wall time', 'Crowded, by CPU');
  const bars: Bar[] = [];
  const columns: number[][] = [[], [], []];
  for (const workload of workloads) {
    const [ours, flink, crowded] = await play(workload, ['ours', 'flink', 'crowded']);
    const row = [ratios(ours, flink), ratios(ours, flink, 'wall'), ratios(crowded, flink)];
    printRow(workload.name, millionsPerCpuSecond(ours), millionsPerCpuSecond(flink), ...row.map(spread));
    row.forEach((values, column) => columns[column].push(median(values)));
    bars.push({ name: workload.name, ratio: median(row[0]) });
  }
  printRow('geometric mean', '', '', ...columns.map((column) => `${short(geometricMean(column))}x`));
  if (options.chart) writeFileSync(options.chart, chart(bars));
}

async function duel(title: string, variants: string[], workloads: Workload[]): Promise<void> {
  printHead(title, 'Workload', 'Ours', 'Flink', 'By CPU time', 'By wall time');
  for (const workload of workloads) {
    const [ours, flink] = await play(workload, variants);
    const speeds = [ours, flink].map(millionsPerCpuSecond);
    printRow(workload.name, ...speeds, spread(ratios(ours, flink)), spread(ratios(ours, flink, 'wall')));
  }
}

async function againstRxjs(workloads: Workload[]): Promise<void> {
  printHead('Against RxJS, by CPU time', 'Workload', 'A hand-written Map', 'The same, crowded', 'groupBy and scan');
  for (const workload of workloads) {
    // A million groups would take minutes.
    const withStock = 'stock' in workload && workload.name !== 'sum 1000000';
    const variants = ['ours', 'crowded', 'byHand', ...(withStock ? ['stock'] : [])];
    const [ours, crowded, byHand, ...stock] = await playAfresh(workload, variants, 3);
    const row = [ratios(ours, byHand), ratios(crowded, byHand), ...stock.map((samples) => ratios(ours, samples))];
    printRow(workload.name, ...row.map(spread), ...(stock.length > 0 ? [] : ['']));
  }
}

async function withCheckpoints([workload]: Workload[]): Promise<void> {
  printHead('A checkpoint every second', 'Against', 'By CPU time', 'By wall time');
  const [checkpointed, ...others] = await playAfresh(workload, ['checkpointed', 'idleJob', 'pulled'], 3);
  ['a job with only its last checkpoint', 'no job'].forEach((name, index) => {
    const other = others[index];
    printRow(name, spread(ratios(checkpointed, other)), spread(ratios(checkpointed, other, 'wall')));
  });
}

async function withCounters([workload]: Workload[]): Promise<void> {
  printHead(
    'Against a build that counts no records',
    'Workload',
    'Processes',
    'Mean speed by CPU time',
    'Its standard error',
  );
  const [ours, uncounted] = await playAfresh(workload, ['ours', 'uncounted'], 100, 1);
  const speeds = ratios(ours, uncounted);
  const error = standardError(speeds.map(Math.log));
  printRow(workload.name, String(speeds.length), `${geometricMean(speeds).toFixed(3)}x`, error.toFixed(3));
}

async function tenTimesAsMuch(workloads: Workload[]): Promise<void> {
  printHead('CPU time per record with ten times as many', 'What grows', 'From', 'Time per record');
  for (const workload of workloads) {
    const [small, large] = await play(workload, ['ours', 'ours'], [1, 10]);
    printRow(workload.name, workload.records.toLocaleString('en'), spread(ratios(small, large)));
  }
}

function memory(): void {
  printHead(
    'Bytes for each key with one number',
    'Keys',
    'Ours',
    'A fraction, in a job',
    'With string keys',
    'A hand-written Map',
    'groupBy and scan',
  );
  const program = compiled(join(import.meta.dirname, 'memory.ts'));
  for (const keys of [100_000, 300_000, 1_000_000]) {
    const measure = (variant: string): string =>
      short(Number(execFileSync(process.execPath, ['--expose-gc', program, variant, String(keys)])));
    printRow(keys.toLocaleString('en'), ...['ours', 'job', 'strings', 'byHand', 'stock'].map(measure));
  }
}

const sections: [string, Workload[], (workloads: Workload[]) => Promise<void> | void][] = [
  ['heap', onHeap, againstFlink],
  [
    'chained',
    onHeap.slice(0, 3),
    (chosen) => duel('Against Flink with no keyBy exchange', ['ours', 'flink-chained'], chosen),
  ],
  ['rocksdb', onDisk, (chosen) => duel('Against Flink, RocksDB', ['rocksdb', 'flink-rocksdb'], chosen)],
  ['rxjs', onHeap.filter((workload) => 'byHand' in workload), againstRxjs],
  ['checkpoints', [longSum], withCheckpoints],
  ['inspection', onHeap.slice(0, 1), withCounters],
  ['growth', growth, tenTimesAsMuch],
  ['memory', [longSum], memory],
];

console.log('Speeds are in millions of records per CPU second. Ratios are medians, with the lowest and the highest.');
for (const [section, workloads, run] of sections) {
  const chosen = workloads.filter(({ name }) => new RegExp(options.only).test(`${section}/${name}`));
  if (chosen.length > 0) await run(chosen);
}

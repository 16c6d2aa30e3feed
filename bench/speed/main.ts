import { execFileSync } from 'node:child_process';
import { writeFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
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
import { match, type Rounds } from './match.js';
import type { Workload } from './workload.js';
import { growth, longSum, onDisk, onHeap, workloadNamed } from './workloads/index.js';

const { values: options } = parseArgs({
  options: {
    /** A regular expression for `section/workload`, such as `heap/sum` or `rxjs`. */
    only: { type: 'string', default: '' },
    processes: { type: 'string', default: '3' },
    rounds: { type: 'string', default: '2' },
    scale: { type: 'string', default: '1' },
    chart: { type: 'string' },
    /** Another checkout, already built. The section `baseline` compares this one with it. */
    baseline: { type: 'string' },
  },
});

interface Plan {
  /** How many times the workload's records each variant gets. */
  readonly factors?: number[];
  readonly checkouts?: (string | undefined)[];
  readonly processes?: number;
  readonly rounds?: number;
}

/** In several processes for each variant: V8 inlines differently in each, which moves its speed by up to a fifth. */
async function play({ name, records }: Workload, variants: string[], plan: Plan = {}): Promise<Rounds> {
  const { factors, checkouts, processes = Number(options.processes), rounds = Number(options.rounds) } = plan;
  const size = Math.ceil(records * Number(options.scale));
  const entries = variants.map((variant, index) => ({
    variant,
    records: size * (factors?.[index] ?? 1),
    checkout: checkouts?.[index],
  }));
  const all: Rounds = variants.map(() => []);
  for (let started = 0; started < processes; started++) {
    const samples = await match(name, entries, rounds);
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
    const [ours, crowded, byHand, ...stock] = await play(workload, variants);
    const row = [ratios(ours, byHand), ratios(crowded, byHand), ...stock.map((samples) => ratios(ours, samples))];
    printRow(workload.name, ...row.map(spread), ...(stock.length > 0 ? [] : ['']));
  }
}

async function againstBaseline(workloads: Workload[]): Promise<void> {
  const variants = ['ours', 'pulled'];
  const checkouts = [undefined, resolve(options.baseline ?? '')];
  const columns = variants.map((): number[] => []);
  printHead('Against the baseline, by CPU time', 'Workload', 'Pushed', 'From a replayable source');
  for (const workload of workloads) {
    const row: number[][] = [];
    for (const variant of variants) {
      const [ours, baseline] = await play(workload, [variant, variant], { checkouts });
      row.push(ratios(ours, baseline));
    }
    printRow(workload.name, ...row.map(spread));
    row.forEach((values, column) => columns[column].push(median(values)));
  }
  printRow('geometric mean', ...columns.map((column) => `${short(geometricMean(column))}x`));
}

async function withCheckpoints([workload]: Workload[]): Promise<void> {
  printHead('A checkpoint every second', 'Against', 'By CPU time', 'By wall time');
  const [checkpointed, ...others] = await play(workload, ['checkpointed', 'idleJob', 'pulled']);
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
  const [ours, uncounted] = await play(workload, ['ours', 'uncounted'], { processes: 100, rounds: 1 });
  const speeds = ratios(ours, uncounted);
  const error = standardError(speeds.map(Math.log));
  printRow(workload.name, String(speeds.length), `${geometricMean(speeds).toFixed(3)}x`, error.toFixed(3));
}

async function tenTimesAsMuch(workloads: Workload[]): Promise<void> {
  printHead('CPU time per record with ten times as many', 'What grows', 'From', 'Time per record');
  for (const workload of workloads) {
    const [small, large] = await play(workload, ['ours', 'ours'], { factors: [1, 10] });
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
    onHeap.slice(0, 1),
    (chosen) => duel('Against Flink with no keyBy exchange', ['ours', 'flink-chained'], chosen),
  ],
  [
    'cleaning',
    [workloadNamed('ttl 100000')],
    (chosen) => duel('Against Flink with its default TTL cleanup', ['ours', 'flink-cleaning'], chosen),
  ],
  ['rocksdb', onDisk, (chosen) => duel('Against Flink, RocksDB', ['rocksdb', 'flink-rocksdb'], chosen)],
  ['rxjs', onHeap.filter((workload) => 'byHand' in workload), againstRxjs],
  ['baseline', options.baseline === undefined ? [] : onHeap, againstBaseline],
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

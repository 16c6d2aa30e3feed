// What dead letters cost, and how many events an inbox takes. Each measure runs in a process of its own.
import { execFileSync } from 'node:child_process';
import { join } from 'node:path';
import { compiled } from '../compile.js';
import { median } from '../speed/figures.js';

const ROUNDS = 7;

const guarded = compiled(join(import.meta.dirname, 'deadLetters.ts'));
const intake = compiled(join(import.meta.dirname, 'intake.ts'));
const run = (program: string, ...args: string[]): string =>
  execFileSync(process.execPath, [program, ...args], { encoding: 'utf8' }).trim();

console.log('| In a job, with no record failing | Without deadLetters | With | Ratio |\n| --- | --- | --- | --- |');
for (const workload of run(guarded).split('\n')) {
  const pairs = Array.from({ length: ROUNDS }, () =>
    ['unset', 'set'].map((how) => Number(run(guarded, workload, how))),
  );
  const [unset, set] = [0, 1].map((side) => median(pairs.map((pair) => pair[side])).toFixed(0));
  const ratio = median(pairs.map(([without, withLetters]) => without / withLetters));
  console.log(`| ${workload} | ${unset} ns | ${set} ns | ${ratio.toFixed(2)}x |`);
}

console.log('\n| Keys of state | Events a second | Against bare appends | Median wait | Longest wait |');
console.log('| --- | --- | --- | --- | --- |');
for (const keys of ['1000', '1000000']) console.log(run(intake, keys));

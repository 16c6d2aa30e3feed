// What dead letters cost, and how many events an inbox takes.
import { execFileSync } from 'node:child_process';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { bundled, compiled, ROOT } from '../compile.js';
import { median } from '../speed/figures.js';
import type * as Guarded from './deadLetters.js';

const WARM_UP = 5;
const PAIRS = 41;

const program = pathToFileURL(bundled(join(import.meta.dirname, 'deadLetters.ts'), join(ROOT, 'bench/target')));

/** Each side has a copy of the library to itself, so that V8 optimises it as in a program of its own. */
function load(name: string): Promise<typeof Guarded> {
  return import(`${program.href}?${name}`) as Promise<typeof Guarded>;
}

console.log(
  '| In a job, with no record failing | Without | With `deadLetters` | Throughput |\n| --- | --- | --- | --- |',
);
for (const [index, workload] of Object.keys((await load('list')).WORKLOADS).entries()) {
  const [plain, guarded] = [await load(`plain${index}`), await load(`guarded${index}`)];
  const pairs: [number, number][] = [];
  // Short runs in turn, because the machine's own speed drifts.
  while (pairs.length < WARM_UP + PAIRS)
    pairs.push([await plain.measure(workload, false), await guarded.measure(workload, true)]);
  pairs.splice(0, WARM_UP);
  const [unset, set] = [0, 1].map((side) => median(pairs.map((pair) => pair[side])).toFixed(0));
  const ratio = median(pairs.map(([without, withLetters]) => without / withLetters));
  console.log(`| ${workload} | ${unset} ns | ${set} ns | ${ratio.toFixed(2)}x |`);
}

const intake = compiled(join(import.meta.dirname, 'intake.ts'));
console.log('\n| Keys of state | Events a second | Against bare appends | Median wait | Longest wait |');
console.log('| --- | --- | --- | --- | --- |');
for (const keys of ['1000', '1000000']) execFileSync(process.execPath, [intake, keys], { stdio: 'inherit' });

import { execFileSync, spawn } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { createInterface } from 'node:readline';
import { Readable } from 'node:stream';
import type { FlinkAnswer, Scenario } from './scenario.js';

const target = join(import.meta.dirname, 'target');

export function buildFlink(): void {
  execFileSync('mvn', ['--quiet', '--batch-mode', 'compile', 'dependency:build-classpath'], {
    cwd: import.meta.dirname,
    stdio: 'inherit',
    // On Windows, mvn is a batch file.
    shell: process.platform === 'win32',
  });
}

/** Runs the scenarios on the real Flink, and yields each with its answer as soon as that is known. */
export async function* askFlink(scenarios: Scenario[]): AsyncGenerator<[Scenario, FlinkAnswer]> {
  const classpath = [join(target, 'classes'), readFileSync(join(target, 'classpath.txt'), 'utf8')].join(delimiter);
  // Each operator lives for a millisecond, so the optimising compiler costs more than it saves.
  const options = ['-XX:+UseSerialGC', '-XX:TieredStopAtLevel=1', '-Xmx2g'];
  const java = spawn('java', [...options, '-cp', classpath, 'oracle.Oracle'], { stdio: ['pipe', 'pipe', 'inherit'] });
  Readable.from(scenarios.map((scenario) => `${JSON.stringify(scenario)}\n`)).pipe(java.stdin);

  let answered = 0;
  try {
    for await (const line of createInterface(java.stdout)) yield [scenarios[answered++], JSON.parse(line)];
  } finally {
    java.kill();
  }
  if (answered < scenarios.length) throw new Error(`Flink stopped at "${scenarios[answered].name}".`);
}

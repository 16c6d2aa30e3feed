import { execFileSync, spawn, type ChildProcessByStdio } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { createInterface } from 'node:readline';
import type { Readable, Writable } from 'node:stream';
import { compiled, compiledWithoutCounters, ROOT } from '../compile.js';

export interface Sample {
  /** Of all threads, the garbage collector's and the compiler's included. */
  readonly cpuMs: number;
  readonly wallMs: number;
  readonly results: number;
  readonly checksum: number;
}

/** A process of its own, which stays warm between runs and does nothing while another runs. */
export class Contender {
  private readonly child: ChildProcessByStdio<Writable, Readable, null>;
  private readonly lines: AsyncIterator<string, undefined>;

  constructor(
    readonly variant: string,
    workload: string,
    checkout?: string,
  ) {
    const [command, ...args] = commandOf(variant, checkout);
    this.child = spawn(command, [...args, variant, workload], { stdio: ['pipe', 'pipe', 'inherit'] });
    this.lines = createInterface(this.child.stdout)[Symbol.asyncIterator]();
  }

  async run(records: number): Promise<Sample> {
    this.child.stdin.write(`${records}\n`);
    const { value } = await this.lines.next();
    if (value === undefined) throw new Error(`The contender ${this.variant} stopped.`);
    return JSON.parse(value) as Sample;
  }

  async close(): Promise<void> {
    this.child.stdin.end();
    if (this.child.exitCode === null) await once(this.child, 'exit');
  }
}

let flinkClasspath: string | undefined;

function commandOf(variant: string, checkout: string | undefined): string[] {
  if (variant.startsWith('flink')) {
    flinkClasspath ??= buildFlink();
    // The collector with the least CPU time, and a young generation that holds what is in flight.
    return ['java', '-XX:+UseParallelGC', '-Xms3g', '-Xmx3g', '-cp', flinkClasspath, 'bench.Worker'];
  }
  const program = join(import.meta.dirname, 'worker.ts');
  const worker =
    variant === 'uncounted'
      ? compiledWithoutCounters(program)
      : compiled(program, checkout && join(checkout, 'bench/target'));
  const node22 = variant === 'rocksdb' ? [join(ROOT, 'test/integration/run.js')] : [];
  return [process.execPath, ...node22, '--max-old-space-size=3072', worker];
}

function buildFlink(): string {
  const cwd = join(ROOT, 'test/flink');
  const goals = ['compile', 'dependency:build-classpath', '-Dclasspath.file=bench-classpath.txt'];
  execFileSync('mvn', ['--quiet', '--batch-mode', '--activate-profiles=bench', ...goals], { cwd, stdio: 'inherit' });
  return [join(cwd, 'target/classes'), readFileSync(join(cwd, 'target/bench-classpath.txt'), 'utf8')].join(delimiter);
}

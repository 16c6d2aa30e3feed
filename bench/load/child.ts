import { spawnSync } from 'node:child_process';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { compiled, ROOT } from '../compile.js';

/** A scenario that waits for a lost result would never end. */
const TIMEOUT_MS = 15 * 60_000;

/** The child must find RocksDB, but not inherit tsx, which would load the sources in place of the built package. */
const NODE_OPTIONS = `--import=${pathToFileURL(join(ROOT, 'test/integration/resolvePeers.js')).href}`;

const program = compiled(join(import.meta.dirname, 'runScenario.ts'));

export type Outcome<Result> = { readonly result: Result } | { readonly failure: string };

/** Runs a scenario in a process of its own. A failure sets this process's exit code, and the other scenarios go on. */
export function runInChild<Result>(name: string, size: number): Outcome<Result> {
  const workspace = mkdtempSync(join(tmpdir(), 'load-'));
  const args = ['--expose-gc', program, name, String(size), workspace];
  const { status, signal, error, stdout } = spawnSync(process.execPath, args, {
    env: { ...process.env, NODE_OPTIONS },
    encoding: 'utf8',
    stdio: ['ignore', 'pipe', 'inherit'],
    timeout: TIMEOUT_MS,
  });
  rmSync(workspace, { recursive: true });
  if (status === 0) return { result: JSON.parse(stdout) as Result };
  process.exitCode = 1;
  return { failure: `**failed** with ${error?.message ?? signal ?? `status ${String(status)}`}` };
}

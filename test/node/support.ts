import { spawn, type ChildProcess } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, realpathSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { buildSync } from 'esbuild';

function newFolder() {
  return realpathSync(mkdtempSync(join(tmpdir(), 'rxjs-stateful-')));
}

/** Gives each test of the suite an empty folder, and returns a function that makes paths in it. */
export function useFolder() {
  let folder: string;
  beforeEach(() => (folder = newFolder()));
  afterEach(() => rmSync(folder, { recursive: true, force: true }));
  return (...names: string[]) => join(folder, ...names);
}

/** Returns a function that starts a program. It is bundled once, so that a start costs little more than Node's. */
export function useProgram(entry: URL) {
  const started: ChildProcess[] = [];
  let folder: string;
  before(() => {
    folder = newFolder();
    buildSync({
      entryPoints: [fileURLToPath(entry)],
      outfile: join(folder, 'program.cjs'),
      define: { 'import.meta.url': JSON.stringify(entry.href) },
      bundle: true,
      platform: 'node',
    });
  });
  afterEach(() => Promise.all(started.splice(0).map(kill)));
  after(() => rmSync(folder, { recursive: true, force: true }));

  return (args: string[], cwd?: string, env?: NodeJS.ProcessEnv) => {
    const child = spawn(process.execPath, [join(folder, 'program.cjs'), ...args], { cwd, env });
    started.push(child);
    const output = { stdout: '', stderr: '' };
    child.stdout.setEncoding('utf8').on('data', (text) => (output.stdout += text));
    child.stderr.setEncoding('utf8').on('data', (text) => (output.stderr += text));
    const ended = once(child, 'close').then(([code]) => ({ code, ...output }));
    return { child, output, ended, kill: () => kill(child) };
  };
}

async function kill(child: ChildProcess) {
  if (child.kill('SIGKILL')) await once(child, 'close');
}

export async function until(condition: () => unknown) {
  const deadline = Date.now() + 30_000;
  while (!(await condition())) {
    if (Date.now() > deadline) throw new Error(`gave up waiting for ${condition}`);
    await new Promise((resolve) => setTimeout(resolve, 2));
  }
}

export async function failure(action: unknown) {
  try {
    await action;
  } catch (error) {
    return error as Error & { code?: string };
  }
  throw new Error('expected a failure');
}

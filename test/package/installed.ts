import { spawnSync } from 'node:child_process';
import { mkdirSync, mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';

export const ROOT = join(import.meta.dirname, '../..');
export const manifest = JSON.parse(readFileSync(join(ROOT, 'package.json'), 'utf8'));

export const ENTRY_POINTS = Object.entries<{ default: string }>(manifest.exports)
  .filter(([path]) => path !== './package.json')
  .map(([path, conditions]) => ({ name: `rxjs-stateful${path.slice(1)}`, file: conditions.default }));

const scratch = mkdtempSync(join(tmpdir(), 'package-'));
process.on('exit', () => rmSync(scratch, { recursive: true, force: true }));

/** Returns what the command printed, and throws with all of its output if it fails. */
export function run(cwd: string, command: string, ...args: string[]): string {
  const { status, stdout, stderr, error } = spawnSync(command, args, { cwd, encoding: 'utf8', timeout: 280_000 });
  if (status !== 0) throw new Error(`${command} ${args.join(' ')} failed:\n${stdout}${stderr}`, { cause: error });
  return stdout;
}

export function tool(name: string): string {
  return join(ROOT, 'node_modules/.bin', name);
}

let packed: string | undefined;

/** Packing also builds dist/. */
export function tarball(): string {
  if (packed) return packed;
  run(ROOT, 'npm', 'pack', '--pack-destination', scratch);
  return (packed = join(
    scratch,
    readdirSync(scratch).find((name) => name.endsWith('.tgz'))!,
  ));
}

export const INSTALL = ['install', '--prefer-offline', '--no-audit', '--no-fund', 'rxjs@7'];

export function emptyProject(name: string): string {
  const directory = join(scratch, name);
  mkdirSync(directory);
  writeFileSync(join(directory, 'package.json'), '{ "type": "module", "private": true }');
  return directory;
}

/** A new project with RxJS and these packages. */
export function projectWith(name: string, ...packages: string[]): string {
  const directory = emptyProject(name);
  run(directory, 'npm', ...INSTALL, ...packages);
  return directory;
}

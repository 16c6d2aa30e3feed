// Measures pauses, sizes and memory with large state, each in a process of its own.
//
//   npm run bench large-state -- [--scale 0.1] [--backend heap|rocksdb] [START-OF-A-NAME...]
import { spawnSync } from 'node:child_process';
import { existsSync, mkdtempSync, rmSync, symlinkSync } from 'node:fs';
import { cpus, tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { parseArgs } from 'node:util';
import { bundled } from '../compile.js';
import type { Finding } from './harness.js';
import { MEASURES, type BackendName } from './measures.js';

const pathOf = (relative: string): string => fileURLToPath(new URL(relative, import.meta.url));

const INTEGRATION_PACKAGES = pathOf('../../test/integration/node_modules');
const COMMANDS: Record<BackendName, string[]> = {
  heap: [process.execPath, '--max-old-space-size=4096'],
  rocksdb: [join(INTEGRATION_PACKAGES, 'node/bin/node')],
};

const { values, positionals } = parseArgs({
  options: { scale: { type: 'string', default: '1' }, backend: { type: 'string' } },
  allowPositionals: true,
});
const chosen = Object.entries(MEASURES)
  .filter(([name]) => positionals.length === 0 || positionals.some((start) => name.startsWith(start)))
  .flatMap(([name, { backends }]) => backends.map((backend) => ({ name, backend })))
  .filter(({ backend }) => backend === (values.backend ?? backend));
if (chosen.length === 0 || !(Number(values.scale) > 0)) {
  const names = Object.keys(MEASURES).join(', ');
  console.error(`Give a --scale above zero, a --backend of heap or rocksdb, and any of: ${names}.`);
  process.exit(2);
}

const workspace = mkdtempSync(join(tmpdir(), 'large-state-'));
const program = bundled(pathOf('runOne.ts'), workspace);

function run(name: string, backend: BackendName): Finding[] {
  const [node, ...flags] = COMMANDS[backend];
  if (!existsSync(node)) return [{ measure: name, result: 'not run: it needs test/integration/install.sh' }];
  const folder = mkdtempSync(join(workspace, 'run-'));
  const args = [...flags, '--expose-gc', program, name, backend, values.scale, folder];
  const { status, signal, stdout } = spawnSync(node, args, { encoding: 'utf8', stdio: ['ignore', 'pipe', 'inherit'] });
  rmSync(folder, { recursive: true });
  if (status === 0) return JSON.parse(stdout) as Finding[];
  process.exitCode = 1;
  return [{ measure: name, result: `failed with ${signal ?? `status ${String(status)}`}` }];
}

try {
  symlinkSync(INTEGRATION_PACKAGES, join(workspace, 'node_modules'));
  console.log(`${cpus().length} x ${cpus()[0].model}, scale ${values.scale}\n`);
  console.log('| Measure | Backend | Result | Target |\n|---|---|---|---|');
  for (const { name, backend } of chosen) {
    for (const { measure, result, target = '', met } of run(name, backend)) {
      console.log(`| ${measure} | ${backend} | ${result} | ${target}${met === false ? ': **missed**' : ''} |`);
    }
  }
} finally {
  rmSync(workspace, { recursive: true });
}

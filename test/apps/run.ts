// Tests the applications in examples/apps on the packed package: npm run test:apps [-- NAME...]
import { spawnSync } from 'node:child_process';
import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { ROOT, tarball } from '../package/installed.js';

const APPS = join(ROOT, 'examples/apps');
const QUIETLY = ['--prefer-offline', '--no-audit', '--no-fund'];

function passes(app: string): boolean {
  const steps = [['ci', ...QUIETLY], ['install', '--no-save', ...QUIETLY, tarball()], ['test']];
  const started = Date.now();
  console.log(`\n-- ${app}`);
  const passed = steps.every((args) => spawnSync('npm', args, { cwd: join(APPS, app), stdio: 'inherit' }).status === 0);
  console.log(`-- ${app} ${passed ? 'passed' : 'FAILED'} after ${Math.round((Date.now() - started) / 1_000)} s`);
  return passed;
}

const all = readdirSync(APPS, { withFileTypes: true })
  .filter((entry) => entry.isDirectory())
  .map(({ name }) => name);
const chosen = process.argv.length > 2 ? process.argv.slice(2) : all;
const unknown = chosen.find((name) => !all.includes(name));
if (unknown !== undefined) throw new Error(`There is no application ${unknown}. There are: ${all.join(', ')}.`);

const failed = chosen.filter((app) => !passes(app));
if (failed.length > 0) {
  console.error(`\nFailed: ${failed.join(', ')}`);
  process.exitCode = 1;
}

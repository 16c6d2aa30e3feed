import { cpSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import { buildSync } from 'esbuild';

export const ROOT = join(import.meta.dirname, '..');

const TARGET = join(import.meta.dirname, 'target');

/** Turns a program into JavaScript that imports the built package, as a user's would. Returns its path. */
export function compiled(program: string, folder = TARGET): string {
  const outfile = join(folder, basename(program).replace(/ts$/, 'js'));
  buildSync({ entryPoints: [program], outfile, bundle: true, format: 'esm', packages: 'external', tsconfigRaw: {} });
  return outfile;
}

/** The same, on a copy of the package that lacks the only work which inspection adds to each record. */
export function compiledWithoutCounters(program: string): string {
  const folder = join(TARGET, 'uncounted');
  rmSync(folder, { recursive: true, force: true });
  for (const name of ['package.json', 'dist']) cpSync(join(ROOT, name), join(folder, name), { recursive: true });
  for (const name of ['input.js', 'channel.js']) {
    const path = join(folder, 'dist/src/runtime', name);
    const parts = readFileSync(path, 'utf8').split('this.records++;');
    if (parts.length !== 2) throw new Error(`${name} no longer counts records in one statement.`);
    writeFileSync(path, parts.join(''));
  }
  return compiled(program, folder);
}

/** Into one file with the library, because a TypeScript loader would add its own memory and slow every closure down. */
export function bundled(program: string, folder: string): string {
  const outfile = join(folder, basename(program).replace(/ts$/, 'mjs'));
  buildSync({ entryPoints: [program], outfile, bundle: true, platform: 'node', format: 'esm' });
  return outfile;
}

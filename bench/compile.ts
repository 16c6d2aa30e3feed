import { basename, join } from 'node:path';
import { buildSync } from 'esbuild';

export const ROOT = join(import.meta.dirname, '..');

/** Turns a program into JavaScript that imports the built package, as a user's would. Returns its path. */
export function compiled(program: string): string {
  const outfile = join(import.meta.dirname, 'target', basename(program).replace(/ts$/, 'js'));
  buildSync({ entryPoints: [program], outfile, bundle: true, format: 'esm', packages: 'external', tsconfigRaw: {} });
  return outfile;
}

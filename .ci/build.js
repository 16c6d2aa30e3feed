// Builds dist/: ES modules, CommonJS for loaders such as Jest's that cannot load those, and one set of types for both.
import { execFileSync } from 'node:child_process';
import { mkdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { dirname, posix } from 'node:path';
import { buildSync, transformSync } from 'esbuild';

const TYPES = 'dist/types';
/** These have no CommonJS form, so ours includes them. */
const INCLUDED = ['flatqueue', 'tinyqueue'];

const manifest = JSON.parse(readFileSync('package.json', 'utf8'));
const entryPoints = Object.entries(manifest.exports)
  .filter(([name]) => name !== './package.json')
  .map(([name, conditions]) => {
    if (conditions.require) return conditions.default;
    throw new Error(`The export ${name} needs the same conditions as the others.`);
  });

rmSync('dist', { recursive: true, force: true });
const tsc = createRequire(import.meta.url).resolve('typescript/bin/tsc');
execFileSync(process.execPath, [tsc, '-p', 'tsconfig.build.json', '--declarationDir', TYPES], { stdio: 'inherit' });
writeCommonJs();
await writeEntryTypes();
writeLicenses();

/** The entry points share chunks, and so one engine. esbuild splits only ES modules, so each is converted afterwards. */
function writeCommonJs() {
  const packages = Object.keys({ ...manifest.dependencies, ...manifest.peerDependencies });
  const { outputFiles } = buildSync({
    entryPoints,
    bundle: true,
    splitting: true,
    format: 'esm',
    platform: 'node',
    external: packages.filter((name) => !INCLUDED.includes(name)),
    outbase: 'dist',
    outdir: 'dist',
    chunkNames: 'commonjs/[hash]',
    outExtension: { '.js': '.cjs' },
    write: false,
  });
  for (const { path, text } of outputFiles) {
    const { code } = transformSync(text, {
      format: 'cjs',
      // Jest has no import() without a flag.
      supported: { 'dynamic-import': false },
      // Only createRequire is given it, and that takes a path too.
      define: { 'import.meta.url': '__filename' },
      banner: "'use strict';",
    });
    mkdirSync(dirname(path), { recursive: true });
    writeFileSync(path, code);
  }
}

/**
 * Two sets of declarations would not accept each other's values. The one set is marked as CommonJS, which either kind
 * of module may import, and each entry point passes it on.
 */
async function writeEntryTypes() {
  writeFileSync(`${TYPES}/package.json`, '{ "type": "commonjs" }\n');
  for (const entry of entryPoints) {
    const declared = posix.join(TYPES, posix.relative('dist', entry));
    const from = `'${posix.relative(posix.dirname(entry), declared)}'`;
    let text = `export * from ${from};\n`;
    const names = Object.keys(await import(`../${entry}`));
    if (names.includes('default')) {
      // Beside a default export, attw does not look into `export *`.
      text += `export { ${names.filter((name) => name !== 'default').join(', ')} } from ${from};\n`;
      text += `declare const value: (typeof import(${from}))['default'];\nexport default value;\n`;
    }
    for (const extension of ['d.ts', 'd.cts']) writeFileSync(entry.replace(/js$/, extension), text);
  }
}

function writeLicenses() {
  const notices = INCLUDED.map((name) => `${name}\n\n${readFileSync(`node_modules/${name}/LICENSE`, 'utf8')}`);
  writeFileSync('dist/commonjs/LICENSES.txt', notices.join('\n\n'));
}

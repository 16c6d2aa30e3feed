// What a browser downloads for our operators, RxJS aside.
import { gzipSync } from 'node:zlib';
import { buildSync } from 'esbuild';
import { ROOT } from './compile.js';

const BUNDLES = [
  'keyBy, withState, valueState',
  'keyBy, withState, keyedProcess, connectBroadcast, checkpointable, assignTimestamps',
];

for (const names of BUNDLES) {
  const { outputFiles } = buildSync({
    stdin: { contents: `export { ${names} } from './dist/operators/index.js';`, resolveDir: ROOT },
    bundle: true,
    minify: true,
    format: 'esm',
    external: ['rxjs'],
    write: false,
  });
  const { length } = gzipSync(outputFiles[0].contents, { level: 9 });
  console.log(`${length} bytes, minified and gzipped: ${names}`);
}

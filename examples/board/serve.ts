// Bundles the board and serves it on loopback: npm run board [-- PORT]
import { context } from 'esbuild';
import { fileURLToPath } from 'node:url';

const folder = fileURLToPath(new URL('.', import.meta.url));
const bundler = await context({
  absWorkingDir: folder,
  entryPoints: ['main.ts'],
  bundle: true,
  format: 'esm',
  outdir: '.',
  write: false,
});

// IndexedDB belongs to an origin, so the board finds its state again only on the same port.
const { port } = await bundler.serve({ host: '127.0.0.1', port: Number(process.argv[2] ?? 8137), servedir: '.' });
console.log(`The board is at http://127.0.0.1:${port}/`);

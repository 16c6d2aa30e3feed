// The child process: runs one scenario at one size, and prints its result as JSON.
import { mkdirSync } from 'node:fs';
import { join } from 'node:path';
import { rocksDbBackend } from 'rxjs-stateful/rocksdb';
import { MEMORY } from './memory.js';
import { STALLS } from './stalls.js';

const [name, size, workspace] = process.argv.slice(2);
const { run, onRocksDb } = { ...STALLS, ...MEMORY }[name];
const folder = join(workspace, 'files');
mkdirSync(folder);

const backend = onRocksDb ? rocksDbBackend({ directory: join(workspace, 'rocksdb') }) : undefined;
console.log(JSON.stringify(await run({ size: Number(size), folder, backend })));

import { join } from 'node:path';
import { rocksDbBackend } from 'rxjs-stateful/rocksdb';
import { MEASURES } from './measures.js';

const [name, backend, scale, folder] = process.argv.slice(2);

const findings = await MEASURES[name].run({
  backend: backend === 'rocksdb' ? rocksDbBackend({ directory: join(folder, 'working') }) : undefined,
  folder: join(folder, 'checkpoints'),
  scaled: (size) => Math.max(100, Math.round(size * Number(scale))),
});
console.log(JSON.stringify(findings));

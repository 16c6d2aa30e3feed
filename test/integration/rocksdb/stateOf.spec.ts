import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { rocksDbBackend } from 'rxjs-stateful/rocksdb';
import { stateOfSuite } from '../../inspect/stateOfSuite.js';

describe('jobInspector: stateOf, on RocksDB', () => {
  let directory: string;
  before(() => (directory = mkdtempSync(join(tmpdir(), 'state-of-'))));
  after(() => rmSync(directory, { recursive: true, force: true, maxRetries: 5 }));
  stateOfSuite(() => ({ backend: rocksDbBackend({ directory }) }));
});

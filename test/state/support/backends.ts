import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import type { StateBackend } from 'rxjs-stateful';
import { rocksDbBackend } from 'rxjs-stateful/rocksdb';
import sinon from 'sinon';
import { heapBackend } from '../../../src/state/heap/heapBackend.js';
import { endJobs, START } from './keyedJob.js';

export { heapBackend, START };

/** `npm test` uses the heap, and `npm run test:rocksdb` sets this. */
function chosenBackends(): Record<string, StateBackend> {
  if (process.env.STATE_BACKEND !== 'rocksdb') return { 'the heap': heapBackend };
  const directory = mkdtempSync(join(tmpdir(), 'rxjs-stateful-'));
  process.once('exit', () => rmSync(directory, { recursive: true, force: true }));
  return {
    RocksDB: rocksDbBackend({ directory }),
    'RocksDB with a cache of a few keys': rocksDbBackend({ directory, cacheSize: 2_000 }),
  };
}

const backends = chosenBackends();

/** Declares a suite once for each backend, under a fake clock. Turns of the event loop stay real. */
export function describeOnBackends(title: string, suite: (backend: StateBackend) => void) {
  for (const [name, backend] of Object.entries(backends)) {
    describe(`${title}, on ${name}`, () => {
      beforeEach(() => {
        const toFake = ['Date', 'setTimeout', 'clearTimeout', 'setInterval', 'clearInterval'] as const;
        sinon.useFakeTimers({ now: START, toFake: [...toFake] });
      });
      afterEach(() => endJobs().finally(() => sinon.restore()));
      suite(backend);
    });
  }
}

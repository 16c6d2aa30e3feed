import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { expect } from 'chai';
import { rocksDbBackend } from '../../../connectors/rocksdb/index.js';
import { compare, explain } from '../../flink/compare.js';
import { features } from '../../flink/generate/features.js';
import { play } from '../../flink/play/player.js';
import { readRecordings, recordedScenariosOf } from '../../flink/recordings.js';

describe("Flink's recorded answers on RocksDB", () => {
  const recordings = readRecordings();
  let root: string;

  before(() => (root = mkdtempSync(join(tmpdir(), 'flink-answers-'))));
  after(() => rmSync(root, { recursive: true, force: true, maxRetries: 5 }));

  for (const feature of features) {
    it(feature, async () => {
      for (const scenario of recordedScenariosOf(feature).slice(0, 4)) {
        const backend = rocksDbBackend({ directory: mkdtempSync(join(root, 'job-')) });
        const difference = compare(scenario, recordings[scenario.name], await play(scenario, backend));
        if (difference) expect.fail(explain(scenario, difference));
      }
    });
  }
});

import { churn, manyKeys, residentMemory } from './capacity.js';
import type { Measure } from './harness.js';
import { ageing, incrementSize } from './increments.js';
import { pauses } from './pauses.js';

export type BackendName = 'heap' | 'rocksdb';

const BOTH: BackendName[] = ['heap', 'rocksdb'];

export const MEASURES: Record<string, { readonly run: Measure; readonly backends: BackendName[] }> = {
  'pause-keys': { run: pauses('keys'), backends: BOTH },
  'pause-entries': { run: pauses('entries of one key'), backends: BOTH },
  'pause-timers': { run: pauses('timers'), backends: BOTH },
  increment: { run: incrementSize, backends: BOTH },
  age: { run: ageing, backends: BOTH },
  memory: { run: residentMemory, backends: ['rocksdb'] },
  'many-keys': { run: manyKeys, backends: ['heap'] },
  churn: { run: churn, backends: ['heap'] },
};

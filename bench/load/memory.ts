// Jobs in which what is held must not grow with the input.
import { backfillJoin } from './backfillJoin.js';
import { expiringKeys } from './expiringKeys.js';
import { heldWatermarks } from './heldWatermarks.js';
import { massFiring } from './massFiring.js';
import type { Held, Scenario } from './scenario.js';
import { unreadSideOutput } from './unreadSideOutput.js';

export const MEMORY: Record<string, Scenario<Held[]>> = {
  windows: { title: 'Windows of one watermark, before a slow `mapAsync`', size: 10_000_000, run: massFiring },
  'ttl-heap': { title: 'Keys with a TTL of 20,000 records, on the heap', size: 2_000_000, run: expiringKeys },
  'ttl-rocksdb': {
    title: 'Keys with a TTL of 20,000 records, on RocksDB',
    size: 2_000_000,
    onRocksDb: true,
    run: expiringKeys,
  },
  watermarks: { title: 'Watermarks behind one open `mapAsync` call', size: 4_000_000, run: heldWatermarks },
  'side-output': {
    title: 'An unread side output, behind a synchronous source',
    size: 4_000_000,
    run: unreadSideOutput,
  },
  join: { title: 'An interval join of two files, one 100 times as dense', size: 2_000_000, run: backfillJoin },
};

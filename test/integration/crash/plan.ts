export const KEYS = 600;
export const RECORDS = 6_000;

/** Long enough that some transactions wait in the checkpoint, and others in a spool. */
export const padded = (line: unknown) => String(line).padEnd(400);

export const BACKENDS = ['heap', 'rocksdb'] as const;

/**
 * - `start`: taking the storage; on a fresh start, all that comes before the first record.
 * - `restore`: from reading the manifest until the first record, the sink's recovery included.
 * - `snapshot`: from the barrier until the manifest is written.
 * - `compaction`: the same, when a full snapshot replaces a chain of increments.
 * - `commit`: writing the manifest, and then the sink's commit.
 * - `retention`: deleting old checkpoints.
 */
export const PHASES = ['start', 'restore', 'processing', 'snapshot', 'compaction', 'commit', 'retention'] as const;

export type Phase = (typeof PHASES)[number];

export interface Orders {
  readonly directory: string;
  readonly backend: (typeof BACKENDS)[number];
  /** The worker kills itself once it has spent `dieAfter` milliseconds in this phase. */
  readonly dieIn?: Phase;
  readonly dieAfter: number;
}

import { StatefulError } from '../../../src/core/errors.js';

/** What a job writes in the metadata of its committed offsets. */
export interface CommitMark {
  readonly checkpoint: number;
  /** How many partitions the job had. */
  readonly partitions: number;
}

/**
 * Committed before the first checkpoint is written. Without it, a crash between that checkpoint and its transaction
 * would look the same as offsets that have expired.
 */
export const NO_CHECKPOINT = 0;

const FORMAT = /^rxjs-stateful\/1 checkpoint=(\d+) partitions=(\d+)$/;

export function formatMark({ checkpoint, partitions }: CommitMark): string {
  return `rxjs-stateful/1 checkpoint=${checkpoint} partitions=${partitions}`;
}

export interface Evidence {
  readonly groupId: string;
  readonly partitions: number;
  /** Of the partition's committed offset in each of the job's topics. */
  readonly metadata: readonly (string | undefined)[];
  readonly location: string;
  /** The checkpoints in the partition's storage. */
  readonly stored: readonly number[];
}

/** The checkpoint that the group has committed, or `undefined` if it has committed nothing and that is in order. */
export function committedCheckpoint({ groupId, partitions, metadata, location, stored }: Evidence): number | undefined {
  const mark = latestMark(metadata);
  if (!mark) {
    if (stored.length === 0) return undefined;
    throw new StatefulError(
      'KAFKA_OFFSETS_EXPIRED',
      `${location} has checkpoints, but no offset of group "${groupId}" says which was committed: its offsets have ` +
        'expired or been reset, or the storage belongs to another group. Start with a new groupId and an empty ' +
        'storage. To keep the state, point restoreFrom at this storage. Unless the workers ended with stop(), ' +
        'the results of its last checkpoint may never have been written.',
    );
  }
  if (mark.partitions !== partitions) throw partitionsChanged(mark.partitions, partitions);
  if (mark.checkpoint === NO_CHECKPOINT || stored.includes(mark.checkpoint)) return mark.checkpoint;
  throw new StatefulError(
    'KAFKA_CHECKPOINT_MISSING',
    `group "${groupId}" has committed checkpoint ${mark.checkpoint}, which is not in ${location}. ` +
      'Give every worker the same storage, or use a new groupId to start afresh.',
  );
}

export function partitionsChanged(before: number, now: number): StatefulError {
  return new StatefulError(
    'KAFKA_PARTITIONS_CHANGED',
    `the job's state is split over ${before} partitions, but its topics now have ${now}, so keys no longer arrive ` +
      'where their state is. Rescale the state, and start from the result with a new groupId and restoreFrom.',
  );
}

/** Topics that have been added to the job have no mark yet, and one that was left out for a time has an old one. */
export function latestMark(metadata: Evidence['metadata']): CommitMark | undefined {
  return metadata
    .flatMap(parseMark)
    .sort((a, b) => a.checkpoint - b.checkpoint)
    .at(-1);
}

function parseMark(metadata = ''): CommitMark[] {
  const match = FORMAT.exec(metadata);
  return match ? [{ checkpoint: Number(match[1]), partitions: Number(match[2]) }] : [];
}

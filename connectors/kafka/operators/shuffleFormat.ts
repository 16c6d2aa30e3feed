import type { Json } from '../../../src/core/json.js';
import type { KeyId } from '../../../src/core/keys.js';
import type { SavedShuffle } from '../../../src/format/saved/kafka.js';

// A repartition topic holds JSON arrays. `group` tells which job wrote a message, and `from` which of its partitions.

export type ShuffledRecord = [
  kind: 'r',
  group: number,
  from: number,
  timestamp: number | null,
  key: KeyId,
  value: Json,
];
export type ShuffledWatermark = [kind: 'w', group: number, from: number, watermark: number | null, idle: boolean];
export type Shuffled = ShuffledRecord | ShuffledWatermark;

/** `undefined` for anything that `repartition` did not write. */
export function parseShuffled(bytes: Buffer | null): Shuffled | undefined {
  let fields: unknown;
  try {
    fields = JSON.parse(bytes?.toString() ?? '');
  } catch {
    return undefined;
  }
  if (!Array.isArray(fields) || !Number.isInteger(fields[1]) || !Number.isInteger(fields[2])) return undefined;
  const known = (fields[0] === 'r' && fields.length === 6) || (fields[0] === 'w' && fields.length === 5);
  return known ? (fields as Shuffled) : undefined;
}

/** For a savepoint: what the job writes if it goes on is no part of it. */
export function closeWriters(saved: SavedShuffle, end: number): SavedShuffle {
  return { ...saved, writers: saved.writers.map((writer) => ({ ...writer, end: writer.end ?? end })) };
}

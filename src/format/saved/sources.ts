import type { KeyId } from '../../core/keys.js';

/** What `assignTimestamps` saves with `partitionBy`, through `toJson`. */
export type SavedPartitions = [id: KeyId, watermark: number][];

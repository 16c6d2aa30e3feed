import type { Json } from '../../core/json.js';

/** What a transactional sink saves. `version` and `codec` say how the handles of its transactions are stored. */
export type SavedSink = {
  readonly version: number;
  readonly codec: boolean;
  /** The pre-committed transactions, oldest first, or else the last one that was committed. */
  readonly filed: Json[];
  /** The transaction that was still being written, which a restore aborts. */
  readonly open?: Json;
};

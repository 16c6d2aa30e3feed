import type { KeyId } from '../../core/keys.js';

/** How a stage makes its watermarks. */
export interface TimeOrigin {
  /** `undefined` when it keeps one watermark for the whole stream. */
  readonly partitions: Iterable<{ readonly id: KeyId; readonly watermark: number; readonly idle: boolean }> | undefined;
  /** `undefined` when the watermarks come from a function of the user's. */
  readonly maxOutOfOrderness: number | undefined;
  readonly idleTimeout: number | undefined;
  /** Whether event time follows the clock while all is silent. `undefined` where it offers no such thing. */
  readonly followsClock?: boolean;
}

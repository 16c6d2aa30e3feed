import { StatefulError } from './errors.js';

/** How many records may wait for a slow step, unless the user says otherwise. */
export const MAX_BUFFERED = 1_000_000;

export interface BufferOptions {
  /** With this many records unfinished, it pauses the replayable sources upstream. Default 100. */
  readonly capacity?: number | undefined;
  /** How many records from a source that cannot be paused may wait beyond that. Default 1 million. */
  readonly maxBuffered?: number | undefined;
}

/** It leaves room for the results of the timer that is firing. */
export function isNearLimit(waiting: number, maxBuffered: number): boolean {
  return waiting >= (7 / 8) * maxBuffered;
}

export function overflow(limit: number, waitingFor: string): StatefulError {
  return new StatefulError(
    'BUFFER_OVERFLOW',
    `over ${limit} records are waiting for ${waitingFor}. Use a replayable source, which can be paused, or raise ` +
      'maxBuffered. Up to 1,024 timers or windows that one watermark fires are not paused.',
  );
}

export type Cancel = () => void;

/** Processing time, and the two ways of doing something later. */
export interface Clock {
  now(): number;
  /** A `background` timer does not keep a Node process alive. */
  after(delay: number, work: () => void, background?: boolean): Cancel;
  /** Runs `work` once the event loop has had a turn. */
  nextTurn(work: () => void): Cancel;
}

/** How many records, timers or entries are handled between two turns. A count, not a time, so that runs repeat exactly. */
export const SLICE = 1_024;

/** The first and last moments that a timer can be set for: where Flink has `Long.MIN_VALUE` and `Long.MAX_VALUE`. */
export const START_OF_TIME = Number.MIN_SAFE_INTEGER;
export const END_OF_TIME = Number.MAX_SAFE_INTEGER;

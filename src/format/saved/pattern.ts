import type { TimeDomain } from '../slot.js';

/** What a checkpoint records of a pattern. Conditions are code, so a change in one cannot be seen. */
export type Outline = {
  readonly time: TimeDomain;
  /** The stages, as calls of the builder. A partial match means nothing under other stages. */
  readonly stages: string;
  /** `within`, then each stage's `withinPrevious`, with 0 for none. These may change. */
  readonly limits: number[];
};

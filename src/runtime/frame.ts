/** What comes through `sideInput` has these frames: the first for its values and errors, the second for its end. */
export const SIDE_INPUT = 'side input';
export const END_OF_SIDE_INPUT = 'end of side input';

/**
 * How our operators find each other through any stock operators between them, with nothing wrapped around the values.
 * It is evidence, not truth: any code can run under any frame, so `Provenance` decides what an input may conclude.
 *
 * - An `Input` while that input subscribes to its source: the next of our operators upstream links to it.
 * - A `Channel` while its owner runs or emits: the next input downstream reads the record's timestamp from it.
 * - `undefined` when none of our operators is on the stack.
 */
export type Frame = SharedFrame | typeof SIDE_INPUT | typeof END_OF_SIDE_INPUT | undefined;

/** All that one copy of this package may ask of another copy's frame. */
export interface SharedFrame {
  /** Set on an input: whether it belongs to a job. */
  readonly inJob?: boolean;
  /** Set on an input: the subscription that it is part of. */
  readonly wiring?: object;
  /** Set on a channel: whether its owner has state. */
  readonly stateful?: boolean;
  /** Whether it has event time. */
  readonly timed: boolean;
}

function sharedAmbient(): { frame: Frame } {
  // The number stands for the types above. A release that changes them must still be seen under this name.
  const key = Symbol.for('rxjs-stateful.frame.1');
  return ((globalThis as { [key]?: { frame: Frame } })[key] ??= { frame: undefined });
}

/** All copies of this package in one program share it, so that each notices the others. */
export const ambient = /* @__PURE__ */ sharedAmbient();

export function inFrame<T>(frame: Frame, work: () => T): T {
  const outer = ambient.frame;
  ambient.frame = frame;
  try {
    return work();
  } finally {
    ambient.frame = outer;
  }
}

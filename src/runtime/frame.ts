/**
 * How our operators find each other through any stock operators between them, with nothing wrapped around the values.
 *
 * - An `Input` while that input subscribes to its source: the next of our operators upstream links to it.
 * - A `Channel` while its owner runs or emits: the next input downstream reads the record's timestamp from it.
 * - `undefined` when none of our operators is on the stack.
 */
export type Frame = object | undefined;

export const ambient: { frame: Frame } = { frame: undefined };

export function inFrame<T>(frame: Frame, work: () => T): T {
  const outer = ambient.frame;
  ambient.frame = frame;
  try {
    return work();
  } finally {
    ambient.frame = outer;
  }
}

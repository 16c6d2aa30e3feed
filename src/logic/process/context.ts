import { hasTimestamp } from '../../runtime/frame.js';
import type { SideTarget } from '../../runtime/sideOutputs.js';
import type { StateSpace } from '../../state/stateSpace.js';
import type { Collector, ProcessContext } from './types.js';

/** What `ownSideOutputs` returns. */
export type SideSender = (target: SideTarget<never>, value: unknown, timestamp: number) => void;

// Functions here are own properties, so that callbacks can destructure their context.

/** One object serves every callback of a stage, and works only while `space` is active. */
export class Context implements ProcessContext {
  readonly #space: StateSpace;
  readonly output: ProcessContext['output'];

  constructor(space: StateSpace, sendAside: SideSender) {
    this.#space = space;
    this.output = (side, value) => sendAside(side, value, this.timestamp ?? space.stage.timestamp);
  }

  get timestamp(): number | undefined {
    this.#space.check('ctx');
    const { timestamp } = this.#space.stage.turn;
    return hasTimestamp(timestamp) ? timestamp : undefined;
  }

  get watermark(): number {
    this.#space.check('ctx');
    return this.#space.stage.watermark;
  }

  get now(): number {
    this.#space.check('ctx');
    return this.#space.now();
  }
}

export function collector(space: StateSpace): Collector<unknown> {
  const { output, turn } = space.stage;
  return {
    collect(result) {
      space.check('out');
      output.emit(result, turn.timestamp);
    },
  };
}

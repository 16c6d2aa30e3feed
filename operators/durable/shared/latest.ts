import type { ValueFormat } from '../../../src/format/slot.js';
import type { StateSpace } from '../../../src/state/stateSpace.js';
import type { ValueState } from '../../../src/state/types.js';
import { boxedState, type Boxed } from './state.js';

/** The latest value of each of several streams. */
export class LatestValues {
  private readonly states: ValueState<Boxed<unknown>>[];

  constructor(space: StateSpace, streams: number, format: ValueFormat<unknown>) {
    this.states = Array.from({ length: streams }, (_, index) => boxedState(space, `latest ${index}`, format));
  }

  update(index: number, value: unknown): void {
    this.states[index].update({ value });
  }

  /** `undefined` until each stream has given one and, as in RxJS, if there are no streams. */
  all(): unknown[] | undefined {
    const latest = this.states.map((state) => state.value());
    return latest.length > 0 && latest.every((box) => box !== undefined) ? latest.map(({ value }) => value) : undefined;
  }
}

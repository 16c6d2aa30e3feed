import type { StateSpace } from '../../state/stateSpace.js';
import type { Cell } from '../../state/store.js';
import type { ValueFormat } from '../../format/slot.js';
import type { Pane } from './pane.js';
import { Timeline } from './timeline.js';

/** A key's sessions in order of start. Most keys have one at a time, so the latest has a cell to itself. */
export class SessionList {
  private readonly latest: Cell;
  private readonly earlier: Timeline<Pane>;

  constructor(space: StateSpace, format: ValueFormat<unknown>) {
    this.latest = space.addCell({ name: 'session', kind: 'value', format });
    this.earlier = new Timeline(space, 'earlier-sessions', format);
  }

  /** The last session that starts at `time` or earlier. */
  atOrBefore(time: number): Pane | undefined {
    const latest = this.latest.get() as Pane | undefined;
    return !latest || latest.start <= time ? latest : this.earlier.atOrBefore(time);
  }

  add(session: Pane): void {
    const latest = this.latest.get() as Pane | undefined;
    if (latest && session.start < latest.start) this.earlier.add(session.start, session);
    else {
      if (latest) this.earlier.add(latest.start, latest);
      this.latest.set(session, 0);
    }
  }

  remove(session: Pane): void {
    const { latest, earlier } = this;
    if (session !== latest.get()) {
      earlier.remove(session.start);
      return;
    }
    const previous = earlier.atOrBefore(Infinity);
    if (previous) {
      earlier.remove(previous.start);
      latest.set(previous, 0);
    } else latest.clear();
  }
}

import { firePane, type Firing, type Pane, type Panes } from '../pane.js';
import type { WindowStage } from '../windowStage.js';

/**
 * Fires a window at its end, and again for each late record. A timer's time tells which window it is for, and a window
 * has one timer at a time, so a record for an open window does no work on timers at all.
 */
export class DefaultFiring implements Firing {
  constructor(
    private readonly stage: WindowStage,
    private readonly panes: Panes,
  ) {}

  opened({ end }: Pane): void {
    const { stage } = this;
    stage.wakeAt(stage.hasEnded(end - 1) ? end - 1 + stage.allowedLateness : end - 1);
  }

  added(pane: Pane): void {
    if (this.stage.hasEnded(pane.end - 1)) firePane(this.stage, pane);
  }

  /** A timer for the old end is left as it is, and moves on when it fires. */
  grow(pane: Pane, start: number, end: number): void {
    const hadEnded = this.stage.hasEnded(pane.end - 1);
    pane.start = start;
    pane.end = end;
    if (hadEnded) this.opened(pane);
  }

  onTimer(time: number): void {
    const { stage, panes } = this;
    const { allowedLateness } = stage;
    const ending = panes.find(time);
    if (ending?.end === time + 1) {
      firePane(stage, ending);
      if (allowedLateness > 0) stage.wakeAt(time + allowedLateness);
    } else if (ending) stage.wakeAt(ending.end - 1);

    const closing = allowedLateness > 0 ? panes.find(time - allowedLateness) : ending;
    if (closing?.end === time - allowedLateness + 1) panes.remove(closing);
  }
}

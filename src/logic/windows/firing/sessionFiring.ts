import type { Firing, Pane, Panes } from '../pane.js';
import type { WindowScope } from '../windowScope.js';

/**
 * Fires a session at its end, and again for each late record. A record that extends a session does no work on timers:
 * the timer for the old end finds the session when it fires, and moves on to the new end.
 */
export class SessionFiring implements Firing {
  constructor(
    private readonly scope: WindowScope,
    private readonly panes: Panes,
  ) {}

  opened({ end }: Pane): void {
    this.scope.wakeFor(end - 1);
  }

  added(pane: Pane): void {
    const { scope } = this;
    if (scope.hasEnded(pane.end - 1)) pane.contents = scope.fireWindow(pane, pane.contents);
  }

  grow(pane: Pane, start: number, end: number): void {
    const hadEnded = this.scope.hasEnded(pane.end - 1);
    pane.start = start;
    pane.end = end;
    if (hadEnded) this.opened(pane);
  }

  onTimer(time: number): void {
    const { scope, panes } = this;
    const { allowedLateness } = scope;
    const ending = panes.find(time);
    if (ending?.end === time + 1) {
      ending.contents = scope.fireWindow(ending, ending.contents);
      if (allowedLateness > 0) scope.wakeAt(time + allowedLateness);
    } else if (ending) scope.wakeAt(ending.end - 1);

    const closing = allowedLateness > 0 ? panes.find(time - allowedLateness) : ending;
    if (closing?.end === time - allowedLateness + 1) panes.remove(closing);
  }
}

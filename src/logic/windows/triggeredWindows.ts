import type { TimeDomain } from '../../format/slot.js';
import { TriggeredFiring } from './firing/triggeredFiring.js';
import type { Grid } from './grid.js';
import { GridWindows } from './gridWindows.js';
import { formatOfPanes, type Pane, type Panes } from './pane.js';
import { lastMoment } from './times.js';
import type { Trigger } from './types.js';
import type { WindowScope } from './windowScope.js';

/** Grid windows that fire when a trigger says so. Each is stored as a pane. */
export class TriggeredWindows extends GridWindows implements Panes {
  private readonly firing: TriggeredFiring;

  constructor(scope: WindowScope, grid: Grid, trigger: Trigger) {
    super(scope, grid, formatOfPanes(scope));
    this.firing = new TriggeredFiring(scope, this, trigger);
  }

  protected addTo(window: number, end: number, value: unknown): void {
    const { open, firing } = this;
    let pane = open.get(window)?.value as Pane | undefined;
    if (!pane) {
      pane = { start: this.grid.startOf(window), end, contents: undefined };
      open.put(window, pane, 0);
      firing.opened(pane);
    }
    pane.contents = this.scope.contents.add(pane.contents, value);
    firing.added(pane, value);
  }

  onTimer(time: number, domain: TimeDomain): void {
    this.firing.onTimer(time, domain);
  }

  find(last: number): Pane | undefined {
    return this.open.get(this.grid.endingAt(last) as number)?.value as Pane | undefined;
  }

  remove({ end, contents }: Pane): void {
    this.scope.discard(contents);
    this.open.remove(this.grid.endingAt(lastMoment(end)) as number);
  }
}

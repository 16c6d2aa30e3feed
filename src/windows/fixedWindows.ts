import type { Table } from '../state/store.js';
import type { TimeDomain } from '../state/types.js';
import { firingOf } from './firing/firingOf.js';
import { formatOfPanes, purgePane, type Firing, type Pane, type Panes } from './pane.js';
import { lastMoment } from './times.js';
import type { Windows } from './windows.js';
import type { WindowStage } from './windowStage.js';

/** Where windows lie in time. */
export interface Grid {
  /** The distance between starts, if windows can overlap or leave gaps. */
  readonly slide?: number;
  /** The latest start that is `time` or earlier. */
  startOf(time: number): number;
  endOf(start: number): number;
}

/** Windows whose bounds do not depend on the records. Each is an entry of a table, under its last millisecond. */
export class FixedWindows implements Windows, Panes {
  private readonly panes: Table;
  private readonly firing: Firing;

  constructor(
    private readonly stage: WindowStage,
    private readonly grid: Grid,
  ) {
    this.panes = stage.space.addTable({ name: 'windows', kind: 'map', format: formatOfPanes(stage) });
    this.firing = firingOf(stage, this);
  }

  add(value: unknown, time: number): boolean {
    const { grid } = this;
    let start = grid.startOf(time);
    if (grid.slide === undefined) return this.addTo(start, grid.endOf(start), value);
    let taken = false;
    for (; grid.endOf(start) > time && this.addTo(start, grid.endOf(start), value); start -= grid.slide) taken = true;
    return taken;
  }

  private addTo(start: number, end: number, value: unknown): boolean {
    const { stage, firing } = this;
    const last = lastMoment(end);
    if (stage.hasClosed(last)) return false;
    let pane = this.find(last);
    if (pane) pane.contents = stage.contents.add(pane.contents, value);
    else {
      pane = { start, end, contents: stage.contents.add(undefined, value) };
      this.panes.put(last, pane, 0);
      firing.opened(pane);
    }
    firing.added(pane, value);
    return true;
  }

  onTimer(time: number, domain: TimeDomain): void {
    this.firing.onTimer(time, domain);
  }

  find(last: number): Pane | undefined {
    return this.panes.get(last)?.value as Pane | undefined;
  }

  remove(pane: Pane): void {
    purgePane(this.stage, pane);
    this.panes.remove(lastMoment(pane.end));
  }
}

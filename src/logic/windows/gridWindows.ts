import type { Table } from '../../state/store.js';
import { addTable } from '../../state/tables.js';
import type { TimeDomain, ValueFormat } from '../../format/slot.js';
import type { Grid } from './grid.js';
import type { Windows } from './windows.js';
import type { WindowScope } from './windowScope.js';

/** The windows of a grid. Those that are open are the entries of a table. */
export abstract class GridWindows implements Windows {
  protected readonly open: Table;

  constructor(
    protected readonly scope: WindowScope,
    readonly grid: Grid,
    format: ValueFormat<unknown>,
  ) {
    scope.sharesValues ||= 'allAt' in grid || grid.overlaps;
    this.open = addTable(scope.space, { name: 'windows', kind: 'map', format });
  }

  /** Visits the value's windows from the newest. */
  add(value: unknown, time: number): boolean {
    const { scope, grid } = this;
    if ('allAt' in grid) return this.addToEach(grid.allAt(time), value);
    const latest = grid.latestAt(time);
    for (let window = latest; ; window--) {
      const end = grid.endOf(window);
      if (end <= time || scope.hasClosed(end - 1)) return window < latest;
      this.addTo(window, end, value);
      if (!grid.overlaps) return true;
    }
  }

  private addToEach(windows: readonly number[], value: unknown): boolean {
    const open = windows.filter((window) => !this.scope.hasClosed(this.grid.endOf(window) - 1));
    for (const window of open) this.addTo(window, this.grid.endOf(window), value);
    return open.length > 0;
  }

  protected abstract addTo(window: number, end: number, value: unknown): void;
  abstract onTimer(time: number, domain: TimeDomain): void;
}

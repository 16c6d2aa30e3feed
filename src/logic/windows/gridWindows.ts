import type { Table } from '../../state/store.js';
import { addTable } from '../../state/tables.js';
import type { TimeDomain, ValueFormat } from '../../format/slot.js';
import type { Grid } from './grid.js';
import type { Windows } from './windows.js';
import type { WindowStage } from './windowOperator.js';

/** The windows of a grid. Those that are open are the entries of a table. */
export abstract class GridWindows implements Windows {
  protected readonly open: Table;

  constructor(
    protected readonly stage: WindowStage,
    readonly grid: Grid,
    format: ValueFormat<unknown>,
  ) {
    this.open = addTable(stage.space, { name: 'windows', kind: 'map', format });
  }

  /** Visits the value's windows from the newest. */
  add(value: unknown, time: number): boolean {
    const { stage, grid } = this;
    const latest = grid.latestAt(time);
    for (let window = latest; ; window--) {
      const end = grid.endOf(window);
      if (end <= time || stage.hasClosed(end - 1)) return window < latest;
      this.addTo(window, end, value);
      if (!grid.overlaps) return true;
    }
  }

  protected abstract addTo(window: number, end: number, value: unknown): void;
  abstract onTimer(time: number, domain: TimeDomain): void;
}

import type { Bounds } from '../../format/saved/windows.js';
import { FixedWindows } from './fixedWindows.js';
import { TriggeredWindows } from './triggeredWindows.js';
import type { Windows } from './windows.js';
import type { WindowStage } from './windowOperator.js';

/** Windows whose bounds do not depend on the records. Each has a number, under which it is stored. */
export interface Grid {
  /** Whether a time can be in several windows. Their numbers are then consecutive. */
  readonly overlaps: boolean;
  /** The last window that starts at `time` or earlier. */
  latestAt(time: number): number;
  /** The window whose last millisecond is `last`, if there is one. */
  endingAt(last: number): number | undefined;
  startOf(window: number): number;
  endOf(window: number): number;
  /** The bounds of the windows that may be open, in order, if a later run could work out others. */
  save?(): Bounds[];
  restore?(bounds: readonly Bounds[]): void;
}

export function windowsOn(grid: Grid, stage: WindowStage): Windows {
  const { trigger } = stage;
  return trigger === undefined ? new FixedWindows(stage, grid) : new TriggeredWindows(stage, grid, trigger);
}

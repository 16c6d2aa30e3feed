import { FixedWindows } from './fixedWindows.js';
import type { Grid } from './grid.js';
import { TriggeredWindows } from './triggeredWindows.js';
import type { Windows } from './windows.js';
import type { WindowScope } from './windowScope.js';

export function windowsOn(grid: Grid, scope: WindowScope): Windows {
  const { trigger } = scope;
  return trigger === undefined ? new FixedWindows(scope, grid) : new TriggeredWindows(scope, grid, trigger);
}

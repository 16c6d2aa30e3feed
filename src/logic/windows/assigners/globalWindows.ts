import { windowsOn } from '../windowsOn.js';
import type { Grid } from '../grid.js';
import { type WindowAssigner, assigner } from '../windows.js';

export const ALL_TIME: Grid = {
  overlaps: false,
  latestAt: () => 0,
  endingAt: () => 0,
  startOf: () => -Infinity,
  endOf: () => Infinity,
};

/**
 * One window for each key, which never ends and for which no record is late. It fires only when a `trigger` says so.
 *
 * @example
 * keyedWindow(globalWindows(), { reduce: (a, b) => a + b, trigger: countTrigger(100) });
 */
export function globalWindows(): WindowAssigner {
  return assigner(() => ({
    definition: { windows: 'global' },
    time: undefined,
    open(scope) {
      if (scope.trigger === undefined) {
        scope.ctx.warn('WINDOW_NEVER_FIRES', 'a global window has no end, so it emits nothing. Give it a trigger.');
      }
      return windowsOn(ALL_TIME, scope);
    },
  }));
}

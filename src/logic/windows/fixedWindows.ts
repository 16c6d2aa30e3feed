import type { Grid } from './grid.js';
import { GridWindows } from './gridWindows.js';
import type { WindowScope } from './windowScope.js';

/**
 * Grid windows that fire at their end, and again for each late record. A timer's time tells which window it is for, so
 * a window is stored as its contents alone, and only its first record sets a timer.
 */
export class FixedWindows extends GridWindows {
  constructor(scope: WindowScope, grid: Grid) {
    super(scope, grid, scope.contents.format);
  }

  protected addTo(window: number, end: number, value: unknown): void {
    const { scope, open } = this;
    const before = open.get(window)?.value;
    const contents = scope.contents.add(before, value);
    if (contents !== before) open.put(window, contents, 0);
    if (before === undefined) scope.wakeFor(end - 1);
    if (scope.hasEnded(end - 1)) this.fire(window, contents);
  }

  onTimer(time: number): void {
    const { scope, grid, open } = this;
    const { allowedLateness } = scope;
    const ending = grid.endingAt(time);
    const contents = ending === undefined ? undefined : open.get(ending)?.value;
    if (contents !== undefined) {
      this.fire(ending as number, contents);
      if (allowedLateness > 0) scope.wakeAt(time + allowedLateness);
    }
    const closing = grid.endingAt(time - allowedLateness);
    if (closing !== undefined) this.free(closing);
  }

  private fire(window: number, contents: unknown): void {
    const { scope, grid, open } = this;
    const left = scope.fireWindow({ start: grid.startOf(window), end: grid.endOf(window) }, contents);
    if (left === undefined) open.remove(window);
    else if (left !== contents) open.put(window, left, 0);
  }

  private free(window: number): void {
    const { scope, open } = this;
    if (scope.contents.discard) scope.discard(open.get(window)?.value);
    open.remove(window);
  }
}

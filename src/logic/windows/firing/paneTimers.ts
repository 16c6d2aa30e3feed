import type { Table } from '../../../state/store.js';
import { addTable } from '../../../state/tables.js';
import type { TimeDomain } from '../../../format/slot.js';
import type { Pane, Panes, TriggerData } from '../pane.js';
import { lastMoment } from '../times.js';
import type { WindowScope } from '../windowScope.js';
import { addTo, indexIn, removeFrom } from './numberSets.js';

/** Timers that belong to a window. The key has one timer for each time, and a table says which windows wait for it. */
export class PaneTimers {
  private readonly waiting: Table;

  constructor(
    private readonly scope: WindowScope,
    private readonly panes: Panes,
    private readonly domain: TimeDomain,
  ) {
    this.waiting = addTable(scope.space, { name: `${domain}-timer-windows`, kind: 'map' });
  }

  add(pane: Pane, time: number): void {
    const times = this.timesOf(pane);
    if (indexIn(times, time) >= 0) return;
    const windows = this.windowsAt(time);
    if (windows) addTo(windows, lastMoment(pane.end));
    else {
      this.scope.setTimer(this.domain, time);
      this.waiting.put(time, [lastMoment(pane.end)], 0);
    }
    addTo(times, time);
  }

  remove(pane: Pane, time: number): void {
    if (!removeFrom(this.timesOf(pane), time)) return;
    const windows = this.windowsAt(time) as number[];
    removeFrom(windows, lastMoment(pane.end));
    if (windows.length > 0) return;
    this.waiting.remove(time);
    this.scope.deleteTimer(this.domain, time);
  }

  clear(pane: Pane): void {
    const times = this.timesOf(pane);
    while (times.length > 0) this.remove(pane, times[times.length - 1]);
  }

  /** For the key's timer that is firing: visits the windows that waited for it, in order of their ends. */
  fire(time: number, visit: (pane: Pane) => void): void {
    const windows = this.windowsAt(time) ?? [];
    this.waiting.remove(time);
    for (const last of windows.sort((a, b) => a - b)) {
      const pane = this.panes.find(last) as Pane;
      removeFrom(this.timesOf(pane), time);
      visit(pane);
    }
  }

  private timesOf(pane: Pane): number[] {
    return (pane.trigger as TriggerData)[this.domain];
  }

  private windowsAt(time: number): number[] | undefined {
    return this.waiting.get(time)?.value as number[] | undefined;
  }
}

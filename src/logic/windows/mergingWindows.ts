import { StatefulError } from '../../core/errors.js';
import type { TimeDomain } from '../../format/slot.js';
import { SessionFiring } from './firing/sessionFiring.js';
import { TriggeredFiring } from './firing/triggeredFiring.js';
import { formatOfPanes, type Firing, type Pane, type Panes } from './pane.js';
import { SessionList } from './sessionList.js';
import type { Windows } from './windows.js';
import type { WindowScope } from './windowScope.js';

const NONE: readonly Pane[] = [];

/** Sessions: each record proposes a window, and windows that touch become one. */
export class MergingWindows implements Windows, Panes {
  private readonly sessions: SessionList;
  private readonly firing: Firing;

  constructor(
    private readonly scope: WindowScope,
    private readonly gapAfter: (value: unknown) => number,
  ) {
    const { trigger } = scope;
    this.sessions = new SessionList(scope.space, formatOfPanes(scope));
    this.firing = trigger === undefined ? new SessionFiring(scope, this) : new TriggeredFiring(scope, this, trigger);
    if (!scope.contents.mergeable) throw cannotMerge('aggregate has no merge');
    if (trigger && !trigger.onMerge) throw cannotMerge('trigger has no onMerge');
  }

  add(value: unknown, start: number): boolean {
    const { scope, sessions, firing } = this;
    const end = start + this.gapAfter(value);
    let pane = sessions.atOrBefore(end);
    if (!pane || pane.end < start) {
      if (scope.hasClosed(end - 1)) return false;
      pane = { start, end, contents: undefined };
      sessions.add(pane);
      firing.opened(pane);
    } else if (start < pane.start) pane = this.mergeBack(pane, start, Math.max(end, pane.end));
    else if (end > pane.end) firing.grow(pane, pane.start, end, NONE);
    pane.contents = scope.contents.add(pane.contents, value);
    firing.added(pane, value);
    return true;
  }

  /** Makes one session of `latest` and all before it that reach `start`. */
  private mergeBack(latest: Pane, start: number, end: number): Pane {
    const { scope, sessions } = this;
    const touched: Pane[] = [];
    for (let pane: Pane | undefined = latest; pane && pane.end >= start; pane = sessions.atOrBefore(pane.start)) {
      touched.push(pane);
      sessions.remove(pane);
    }
    const [merged, ...absorbed] = touched.reverse();
    for (const { contents } of absorbed) {
      if (contents === undefined) continue;
      merged.contents = merged.contents === undefined ? contents : scope.contents.merge(merged.contents, contents);
    }
    this.firing.grow(merged, Math.min(start, merged.start), end, absorbed);
    sessions.add(merged);
    return merged;
  }

  onTimer(time: number, domain: TimeDomain): void {
    this.firing.onTimer(time, domain);
  }

  find(last: number): Pane | undefined {
    const pane = this.sessions.atOrBefore(last);
    return pane && last < pane.end ? pane : undefined;
  }

  remove(pane: Pane): void {
    this.scope.discard(pane.contents);
    this.sessions.remove(pane);
  }
}

function cannotMerge(cause: string): StatefulError {
  return new StatefulError('BAD_OPTION', `sessions merge when a record joins them, but its ${cause}. Add one.`);
}

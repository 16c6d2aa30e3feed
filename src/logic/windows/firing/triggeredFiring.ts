import {
  checkFunction,
  checkObject,
  checkOption,
  checkOptionalFunctions,
  checkSynchronous,
} from '../../../core/checks.js';
import { show, StatefulError } from '../../../core/errors.js';
import type { TimeDomain } from '../../../format/slot.js';
import { END_OF_TIME } from '../../../core/time.js';
import { type Firing, type Pane, type Panes, type TriggerData } from '../pane.js';
import type { Trigger, TriggerResult } from '../types.js';
import type { WindowScope } from '../windowScope.js';
import { PaneTimers } from './paneTimers.js';
import { TriggerCallbackContext } from './triggerContext.js';

const RESULTS: readonly TriggerResult[] = ['continue', 'fire', 'purge', 'fire-and-purge'];

/** Fires a window when its trigger says so. Closing frees it, and fires nothing by itself. */
export class TriggeredFiring implements Firing {
  private readonly timers: Record<TimeDomain, PaneTimers>;
  private readonly context: TriggerCallbackContext;

  constructor(
    private readonly scope: WindowScope,
    private readonly panes: Panes,
    private readonly trigger: Trigger,
  ) {
    checkTrigger(trigger);
    this.timers = {
      event: new PaneTimers(scope, panes, 'event'),
      processing: new PaneTimers(scope, panes, 'processing'),
    };
    this.context = new TriggerCallbackContext(
      scope,
      (pane, domain, time) => this.timers[domain].add(pane, time),
      (pane, domain, time) => {
        if (!this.closesAt(pane, domain, time)) this.timers[domain].remove(pane, time);
      },
    );
  }

  opened(pane: Pane): void {
    const { time, allowedLateness } = this.scope;
    const closing = pane.end - 1 + allowedLateness;
    pane.trigger = { event: [], processing: [] };
    if (time && closing < END_OF_TIME) this.timers[time].add(pane, closing);
  }

  added(pane: Pane, value: unknown): void {
    this.enter(pane, 'trigger.onElement');
    this.obey(pane, this.trigger.onElement(value, this.context));
  }

  grow(pane: Pane, start: number, end: number, absorbed: readonly Pane[]): void {
    const states: unknown[] = [];
    for (const part of [pane, ...absorbed]) {
      if (part.trigger?.state !== undefined) states.push(part.trigger.state);
      this.clearTimers(part);
    }
    pane.start = start;
    pane.end = end;
    this.opened(pane);
    this.enter(pane, 'trigger.onMerge');
    checkSynchronous('trigger.onMerge', this.trigger.onMerge?.(states, this.context));
  }

  onTimer(time: number, domain: TimeDomain): void {
    const { scope, trigger } = this;
    const callback = domain === 'event' ? 'onEventTime' : 'onProcessingTime';
    this.timers[domain].fire(time, (pane) => {
      const ask = (): void => {
        scope.keep(pane.contents);
        this.enter(scope.space.lend(pane), `trigger.${callback}`);
        this.obey(pane, trigger[callback] ? trigger[callback](time, this.context) : 'continue');
      };
      scope.attempt(pane, ask, () => scope.describe(pane.contents));
      if (!this.closesAt(pane, domain, time)) return;
      this.clearTimers(pane);
      this.panes.remove(pane);
    });
  }

  private enter(pane: Pane, callback: string): void {
    this.scope.window = pane;
    this.scope.calling = callback;
  }

  private obey(pane: Pane, result: TriggerResult): void {
    const { scope } = this;
    if (!RESULTS.includes(result)) throw badResult(scope.calling, result);
    if (result === 'fire' || result === 'fire-and-purge') pane.contents = scope.fireWindow(pane, pane.contents);
    if (result === 'purge' || result === 'fire-and-purge') {
      scope.discard(pane.contents);
      pane.contents = undefined;
    }
    // A global window never closes, so it is freed whenever it holds nothing.
    if (isBlank(pane) && pane.end === Infinity) this.panes.remove(pane);
  }

  private closesAt({ end }: Pane, domain: TimeDomain, time: number): boolean {
    return domain === this.scope.time && time === end - 1 + this.scope.allowedLateness;
  }

  private clearTimers(pane: Pane): void {
    this.timers.event.clear(pane);
    this.timers.processing.clear(pane);
  }
}

function isBlank({ contents, trigger }: Pane): boolean {
  const { state, event, processing } = trigger as TriggerData;
  return contents === undefined && state === undefined && event.length + processing.length === 0;
}

function checkTrigger(trigger: Trigger): void {
  checkObject('trigger', trigger);
  checkFunction('trigger.onElement', Reflect.get(trigger, 'onElement'));
  checkOptionalFunctions(trigger, 'onEventTime', 'onProcessingTime', 'onMerge');
  checkOption(['string', 'undefined'].includes(typeof trigger.name), 'trigger.name', trigger.name, 'a string');
  trigger.checkArguments?.();
}

function badResult(callback: string, result: unknown): StatefulError {
  checkSynchronous(callback, result);
  const message = `${callback} returned ${show(result)}; expected ${RESULTS.map(show).join(' or ')}.`;
  return new StatefulError('BAD_VALUE', message);
}

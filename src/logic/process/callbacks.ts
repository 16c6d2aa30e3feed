import type { HostContext } from '../../contract/context.js';
import { checkFunction, checkSynchronous } from '../../core/checks.js';
import type { TimeDomain } from '../../format/slot.js';
import type { Collector } from './types.js';

export type ElementCallback = (value: unknown, ctx: unknown, out: Collector<unknown>) => unknown;

/** The required callback `name`, with `options` as its `this`. */
export function callbackOf(options: object, name: string): ElementCallback {
  const callback: unknown = Reflect.get(options, name);
  checkFunction(name, callback);
  return (callback as ElementCallback).bind(options);
}

type OnTimer = (time: number, domain: TimeDomain) => void;

/** With dead letters, a timer whose callback fails is undone, and stays spent. */
export function guardTimer({ deadLetters }: HostContext, onTimer: OnTimer): OnTimer {
  return deadLetters ? (time, domain) => deadLetters.attempt('onTimer', () => onTimer(time, domain)) : onTimer;
}

/** Calls one of the user's hooks, and names it in any error. */
export function callHook(ctx: HostContext, name: string, hook: () => unknown): void {
  try {
    checkSynchronous(name, hook());
  } catch (error) {
    throw ctx.explain(error, name);
  }
}

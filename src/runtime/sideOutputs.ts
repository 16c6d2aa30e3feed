import { checkOption, isObject } from '../core/checks.js';
import { StatefulError } from '../core/errors.js';
import type { Outlet } from './multicastOutput.js';
import type { Stage } from './host.js';

declare const accepts: unique symbol;

/** Where values of type `T` can be sent: anything made by `sideOutput<T>()`. */
export interface SideTarget<T> {
  readonly [accepts]: (value: T) => void;
}

/** The outlet behind each object that users hold. */
export const outlets = /* @__PURE__ */ new WeakMap<object, Outlet>();

export type SendAside<T> = (value: T, timestamp: number) => void;

/** Makes `stage` the owner of the side output that it was given as `option`. Call it from the stage's constructor. */
export function ownSideOutput<T>(stage: Stage, option: string, target: SideTarget<T>): SendAside<T> {
  const outlet = isObject(target) ? outlets.get(target) : undefined;
  checkOption(outlet !== undefined, option, target, 'the result of sideOutput()');
  stage.outlets.push(outlet as Outlet);
  return (value, timestamp) => outlet?.emit(stage, value, timestamp);
}

/** Takes the `sideOutputs` option, and returns what `ctx.output` calls. */
export function ownSideOutputs(
  stage: Stage,
  targets: readonly SideTarget<never>[] = [],
): (target: SideTarget<never>, value: unknown, timestamp: number) => void {
  checkOption(Array.isArray(targets), 'sideOutputs', targets, 'an array');
  const senders = new Map(targets.map((target) => [target, ownSideOutput(stage, 'an item of sideOutputs', target)]));
  return (target, value, timestamp) => {
    const send = senders.get(target);
    if (!send) {
      throw new StatefulError(
        'UNDECLARED_SIDE_OUTPUT',
        'ctx.output got an unknown side output. List it in sideOutputs.',
      );
    }
    send(value as never, timestamp);
  };
}

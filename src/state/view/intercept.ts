import type { Cancel } from '../../core/clock.js';

type Method = (...parameters: unknown[]) => unknown;

interface Interception {
  readonly original: Method;
  readonly listeners: Set<() => void>;
}

/** By the method that stands in for the original. */
const interceptions = /* @__PURE__ */ new WeakMap<Method, Interception>();

/**
 * Calls `listener` before each call of a method of one object. A wrapper around the object would slow it down while
 * nobody listens, and would miss the calls that it makes to itself, as in a sweep.
 */
export function intercept<Name extends string>(
  target: Record<Name, unknown>,
  name: Name,
  listener: () => void,
): Cancel {
  const { original, listeners } = interceptions.get(target[name] as Method) ?? standIn(target, name);
  listeners.add(listener);
  return () => {
    if (listeners.delete(listener) && listeners.size === 0) target[name] = original;
  };
}

function standIn<Name extends string>(target: Record<Name, unknown>, name: Name): Interception {
  const interception: Interception = { original: target[name] as Method, listeners: new Set() };
  const method: Method = (...parameters) => {
    for (const listener of interception.listeners) listener();
    return interception.original.apply(target, parameters);
  };
  target[name] = method;
  interceptions.set(method, interception);
  return interception;
}

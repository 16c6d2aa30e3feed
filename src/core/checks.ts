import { show, StatefulError } from './errors.js';

// Types do not reach JavaScript callers, so options are checked when an operator is subscribed to.

export function checkOption(valid: boolean, name: string, value: unknown, expected: string): void {
  if (!valid) throw new StatefulError('BAD_OPTION', `${name} is ${show(value)}; expected ${expected}.`);
}

export function isObject(value: unknown): value is Record<string, unknown> {
  return typeof value === 'object' && value !== null;
}

export function checkObject(name: string, value: unknown): void {
  checkOption(isObject(value), name, value, 'an object');
}

/** A misspelt option would otherwise be ignored in silence. */
export function checkKnownOptions(options: object, known: readonly string[], name = 'options'): void {
  checkObject(name, options);
  const unknown = Object.keys(options).find((option) => !known.includes(option));
  if (unknown === undefined) return;
  throw new StatefulError('BAD_OPTION', `${show(unknown)} is not an option; expected one of ${known.join(', ')}.`);
}

export function checkFunction(name: string, value: unknown): void {
  checkOption(typeof value === 'function', name, value, 'a function');
}

export function checkOptionalFunctions<T extends object>(options: T, ...names: (keyof T & string)[]): void {
  for (const name of names) if (options[name] !== undefined) checkFunction(name, options[name]);
}

export function checkDuration(name: string, value: unknown, least: 'above zero' | 'zero or more' = 'above zero'): void {
  const valid = typeof value === 'number' && value < Infinity && (least === 'above zero' ? value > 0 : value >= 0);
  checkOption(valid, name, value, `milliseconds, ${least}`);
}

export function checkCount(name: string, value: unknown, least = 1): void {
  const valid = (Number.isInteger(value) || value === Infinity) && (value as number) >= least;
  checkOption(valid, name, value, `a whole number, ${least} or more`);
}

export function checkChoice(name: string, value: unknown, choices: readonly unknown[]): void {
  checkOption(choices.includes(value), name, value, choices.map(show).join(' or '));
}

export function isPromiseLike(value: unknown): value is PromiseLike<unknown> {
  return isObject(value) && typeof value.then === 'function';
}

/** Refuses what an `async` callback returns: its work would go on after its key has ceased to be the current one. */
export function checkSynchronous(callback: string, result: unknown): void {
  if (isPromiseLike(result)) throw asyncCallback(callback, result);
}

function asyncCallback(callback: string, result: PromiseLike<unknown>): StatefulError {
  // The rest of the callback fails too, for the same reason, and one error is enough.
  result.then(undefined, () => undefined);
  return new StatefulError(
    'ASYNC_CALLBACK',
    `${callback} returned a promise, but callbacks must be synchronous. Do asynchronous work in mapAsync.`,
  );
}

import { isObject } from '../../src/core/checks.js';
import { builtInName } from '../../src/core/properties.js';
import { bytesOf, isDate, isMap, isSet } from '../../src/core/realms.js';

/**
 * Deep equality, in which the order of a Map or a Set does not count. Libraries for this know a class by identity, and
 * so find any two Maps equal in Jest, and any two dates under fake timers.
 */
export function areEqual(one: unknown, other: unknown): boolean {
  if (one === other || Object.is(one, other)) return true;
  if (!isObject(one) || !isObject(other) || classOf(one) !== classOf(other)) return false;
  if (isDate(one) || builtInName(one) === 'RegExp') return areEqual(primitiveOf(one), primitiveOf(other));
  if (isMap(one) || isSet(one)) return haveSameMembers([...one], [...(other as unknown as Iterable<unknown>)]);
  const [these, those] = [one, other].map((value) => (Array.isArray(value) ? (value as unknown[]) : bytesOf(value)));
  if (these && those) return haveSameElements(these, those);
  const names = Object.keys(one);
  const isShared = (name: string): boolean => Object.hasOwn(other, name) && areEqual(one[name], other[name]);
  return names.length === Object.keys(other).length && names.every(isShared);
}

function classOf(value: object): string | undefined {
  const name = builtInName(value);
  if (name !== 'Object' && name !== 'Error') return name;
  return (Object.getPrototypeOf(value) as { constructor?: { name: string } } | null)?.constructor?.name ?? name;
}

function primitiveOf(value: object): unknown {
  return isDate(value) ? value.getTime() : (value as RegExp).toString();
}

function haveSameElements(these: ArrayLike<unknown>, those: ArrayLike<unknown>): boolean {
  return these.length === those.length && Array.from(these).every((element, at) => areEqual(element, those[at]));
}

function haveSameMembers(these: readonly unknown[], those: readonly unknown[]): boolean {
  return these.length === those.length && without(these, those).length === 0;
}

/** Each of `others` cancels one equal value. */
export function without<T>(values: readonly T[], others: readonly T[]): T[] {
  const unmatched = [...others];
  return values.filter((value) => {
    const at = unmatched.findIndex((other) => areEqual(other, value));
    if (at >= 0) unmatched.splice(at, 1);
    return at < 0;
  });
}

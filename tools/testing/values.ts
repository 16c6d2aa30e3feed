import { isObject } from '../../src/core/checks.js';
import { copyValue } from '../../src/core/copy.js';
import { addedNames, builtInName, pathStep } from '../../src/core/properties.js';
import { isDate, isMap } from '../../src/core/realms.js';

/** A copy that later changes in place do not reach. What cannot be copied is compared as it is. */
export function snapshot<T>(value: T): T {
  try {
    // jsdom hides it from a test in Jest.
    if (typeof structuredClone !== 'function')
      return copyValue(value, { copiesInstance: () => true, copiesMembers: true });
    return structuredClone(value);
  } catch {
    return value;
  }
}

/** By path, the properties that comparing two snapshots would miss: those under symbols, or added to built-in objects. */
export function extrasOf(root: unknown): Record<string, unknown> {
  const extras: Record<string, unknown> = {};
  const paths = new Map<unknown, string>([[root, 'value']]);
  for (const [value, path] of paths) {
    if (!isObject(value)) continue;
    const type = builtInName(value);
    const added = /^(Map|Set|Date|\w*Array)$/.test(type) ? addedNames(value) : [];
    for (const name of [...added, ...Object.getOwnPropertySymbols(value)]) {
      const { enumerable, value: part } = Object.getOwnPropertyDescriptor(value, name) as {
        enumerable: boolean;
        value: unknown;
      };
      if (enumerable) extras[path + pathStep(name)] = snapshot(part);
    }
    for (const [name, part] of partsOf(value))
      if (isObject(part) && !paths.has(part)) paths.set(part, path + pathStep(name));
  }
  return extras;
}

/** The order of a Set or Map does not count in a comparison, so it must not show in a path. */
function partsOf(value: object): Iterable<[string | number, unknown]> {
  if (isMap(value)) return [...value].map(([key, part]) => [`get(${print(key)})`, part]);
  if (Array.isArray(value)) return value.entries();
  return ArrayBuffer.isView(value) ? [] : Object.entries(value);
}

/** A value in full, on one line. A failed test must show the part that differs, however deep it lies. */
export function print(value: unknown, parents: readonly unknown[] = []): string {
  if (typeof value === 'string') return JSON.stringify(value);
  if (typeof value === 'bigint') return `${value.toString()}n`;
  if (typeof value !== 'object' || value === null) return String(value);
  if (parents.includes(value)) return '(a cycle)';
  if (isDate(value)) return `Date(${value.getTime()})`;
  const inner = (part: unknown): string => print(part, [...parents, value]);
  if (Symbol.iterator in value) {
    const items = `[${Array.from(value as Iterable<unknown>, inner).join(', ')}]`;
    return Array.isArray(value) ? items : `${value.constructor.name}(${items})`;
  }
  return `{${Object.entries(value)
    .map(([name, part]) => `${name}: ${inner(part)}`)
    .join(', ')}}`;
}

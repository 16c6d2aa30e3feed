import { copyValue } from '../../src/core/copy.js';
import { builtInName } from '../../src/core/properties.js';

/** A result as it is now, with its class and all its properties. An instance with no public field stays as it is. */
export function copyResult<T>(value: T): T {
  const copiesInstance = (instance: object): boolean =>
    builtInName(instance) !== 'Object' || Object.keys(instance).length > 0;
  return copyValue(value, { copiesInstance, copiesMembers: true });
}

/** A copy to compare, in which classes do not count. What cannot be copied is compared as it is. */
export function snapshot<T>(value: T): T {
  try {
    return structuredClone(value);
  } catch {
    return value;
  }
}

/** A value in full, on one line. A failed test must show the part that differs, however deep it lies. */
export function print(value: unknown, parents: readonly unknown[] = []): string {
  if (typeof value === 'string') return JSON.stringify(value);
  if (typeof value === 'bigint') return `${value.toString()}n`;
  if (typeof value !== 'object' || value === null) return String(value);
  if (parents.includes(value)) return '(a cycle)';
  if (value instanceof Date) return `Date(${value.getTime()})`;
  const inner = (part: unknown): string => print(part, [...parents, value]);
  if (Symbol.iterator in value) {
    const items = `[${Array.from(value as Iterable<unknown>, inner).join(', ')}]`;
    return Array.isArray(value) ? items : `${value.constructor.name}(${items})`;
  }
  return `{${Object.entries(value)
    .map(([name, part]) => `${name}: ${inner(part)}`)
    .join(', ')}}`;
}

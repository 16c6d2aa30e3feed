/** A copy that later changes in place do not reach. What cannot be copied is compared as it is. */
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

import { isObject } from './checks.js';
import { isPlainObject } from './json.js';
import { addedNames, builtInName, hiddenInObject } from './properties.js';
import { isDate } from './realms.js';

/** Stands for any index of an array or key of a Map. */
export const ELEMENT = 0;

export interface CopyRules {
  /** Whether to copy the object under this name. Default: all. */
  readonly enters?: (name: string | typeof ELEMENT) => boolean;
  /** Whether to copy an instance of a class, property by property. If not, the copy refers to the original. */
  readonly copiesInstance: (instance: object) => boolean;
  /** Whether to copy the members of a Set and the keys of a Map, which are compared by identity. */
  readonly copiesMembers?: boolean;
  /** An object that appears twice above this depth becomes two, as it does in a checkpoint. Default 0. */
  readonly splitsAbove?: number;
}

const CONTAINERS = /^(Array|Map|Set|Date|ArrayBuffer|Buffer|(Big)?(Int|Uint|Float)\d+(Clamped)?Array)$/;

/** A deep copy with every own property: getters, symbols and those added to arrays too. Nothing in it is frozen. */
export function copyValue<T>(value: T, rules: CopyRules): T {
  return isObject(value) ? (new Copier(rules).copy(value, 0) as T) : value;
}

/** Whether it is of a class of the user's, or of a built-in one that a checkpoint does not know. */
export function isInstance(value: object): boolean {
  // Fake timers make dates of a subclass, and name the real class on each of them.
  if (isPlainObject(value) || (isDate(value) && value.constructor.name === 'Date')) return false;
  const { constructor } = Object.getPrototypeOf(value) as { constructor?: { name: string } };
  return !CONTAINERS.test(constructor?.name ?? '');
}

/** Whether what a built-in object holds besides its properties can be read, and so copied. */
export function hasReadableContents(value: object): boolean {
  const name = builtInName(value);
  return name === 'Object' || CONTAINERS.test(name);
}

type CopyPart = (part: unknown, name?: string | typeof ELEMENT) => unknown;

class Copier {
  /** Made at the first nested object, which most values lack. */
  private copies: Map<object, object> | undefined;

  constructor(private readonly rules: CopyRules) {}

  copy(value: unknown, depth: number): unknown {
    if (!isObject(value)) return value;
    const known = this.copies?.get(value);
    if (known) return known;
    if (isInstance(value) && !(this.rules.copiesInstance(value) && hasReadableContents(value))) return value;

    const simple = Object.getPrototypeOf(value) === Object.prototype && !hiddenInObject(value);
    const result = simple ? { ...value } : emptyLike(value);
    const copyPart: CopyPart = (part, name = ELEMENT) => {
      if (!isObject(part) || this.rules.enters?.(name) === false) return part;
      (this.copies ??= new Map()).set(value, result);
      return this.copy(part, depth + 1);
    };
    if (simple) {
      const properties = result as Record<string, unknown>;
      for (const name in properties)
        if (isObject(properties[name])) properties[name] = copyPart(properties[name], name);
    } else this.fill(result, value, copyPart);
    if (depth < (this.rules.splitsAbove ?? 0)) this.copies?.delete(value);
    else this.copies?.set(value, result);
    return result;
  }

  private fill(result: object, value: object, copyPart: CopyPart): void {
    const copyMember = this.rules.copiesMembers ? copyPart : (member: unknown): unknown => member;
    if (result instanceof Map) {
      Map.prototype.forEach.call(value, (item, key) => result.set(copyMember(key), copyPart(item)));
    } else if (result instanceof Set) Set.prototype.forEach.call(value, (member) => result.add(copyMember(member)));
    else if (Array.isArray(result)) Array.prototype.forEach.call(value, (item, at) => (result[at] = copyPart(item)));

    const hasIndexes = Array.isArray(value) || ArrayBuffer.isView(value);
    const names = hasIndexes ? addedNames(value) : Object.getOwnPropertyNames(value);
    for (const name of [...names, ...Object.getOwnPropertySymbols(value)]) {
      const property = Object.getOwnPropertyDescriptor(value, name) as PropertyDescriptor;
      if ('value' in property)
        Object.assign(property, { value: copyPart(property.value, String(name)), writable: true });
      Object.defineProperty(result, name, { ...property, configurable: true });
    }
    // Last, so that no method of a subclass has run on a copy that was half made.
    Object.setPrototypeOf(result, Object.getPrototypeOf(value) as object | null);
  }
}

/** An object of the same built-in class, with its time or its bytes, and nothing that could refer to another object. */
function emptyLike(value: object): object {
  if (Array.isArray(value)) return Object.assign([], { length: value.length });
  const type = isPlainObject(value) ? 'Object' : builtInName(value);
  if (type === 'Object') return {};
  if (type === 'Map') return new Map();
  if (type === 'Set') return new Set();
  if (type === 'Date') return new Date(Date.prototype.getTime.call(value));
  if (type === 'ArrayBuffer') return (value as ArrayBuffer).slice(0);
  return new (Reflect.get(globalThis, type) as new (elements: object) => object)(value);
}

import { isObject } from '../../../core/checks.js';
import { hasReadableContents, isInstance } from '../../../core/copy.js';
import { builtInName } from '../../../core/properties.js';

/** A private field in the source of a class, as it is written, or as TypeScript, Babel and esbuild compile it. */
const PRIVATE_FIELD = /\.#|[pP]rivate(Field|Get|Set|Add)/;

/** Up to this many objects, looking through a list is faster than making a Set. */
const FEW = 16;

const classesWithPrivateFields = /* @__PURE__ */ new WeakMap<object, boolean>();

/** Whether it is an instance that keeps something where a copy of its properties would not reach. */
export function isOpaque(value: object): boolean {
  if (Object.getPrototypeOf(value) === Object.prototype || !isInstance(value)) return false;
  if (!hasReadableContents(value) || hasPrivateFields(Object.getPrototypeOf(value) as object)) return true;
  // An arrow function in a field is bound to the original.
  const fields = Object.values(value);
  return fields.length === 0 ? builtInName(value) === 'Object' : fields.some((field) => typeof field === 'function');
}

function hasPrivateFields(prototype: object | null): boolean {
  if (prototype === null) return false;
  let found = classesWithPrivateFields.get(prototype);
  if (found === undefined) {
    found = PRIVATE_FIELD.test(String(prototype.constructor));
    found ||= hasPrivateFields(Object.getPrototypeOf(prototype) as object | null);
    classesWithPrivateFields.set(prototype, found);
  }
  return found;
}

/** What one object holds now, one level deep, so that a change to it can be noticed and taken back. */
export class Backup {
  /** Names and values in turn. For an array, a Map, a Set or a Date, its contents. */
  readonly parts: unknown[];
  readonly bytes: Uint8Array | undefined;

  constructor(readonly object: object) {
    this.bytes = bytesOf(object)?.slice();
    this.parts = this.bytes ? [] : partsOf(object);
  }

  hasChanged(): boolean {
    const { object, parts, bytes } = this;
    if (bytes) return (bytesOf(object) as Uint8Array).some((byte, at) => byte !== bytes[at]);
    const now = partsOf(object);
    if (now.length !== parts.length) return true;
    // A getter may give another value each time.
    return now.some((part, at) => !Object.is(part, parts[at]) && !isGetterAt(object, parts, at));
  }

  restore(): void {
    const { object, parts, bytes } = this;
    if (bytes) bytesOf(object)?.set(bytes);
    else if (Array.isArray(object)) Object.assign(object, parts, { length: parts.length });
    else if (object instanceof Date) object.setTime(parts[0] as number);
    else if (object instanceof Set) {
      object.clear();
      for (const member of parts) object.add(member);
    } else if (object instanceof Map) {
      object.clear();
      for (let at = 0; at < parts.length; at += 2) object.set(parts[at], parts[at + 1]);
    } else {
      const names = new Set(parts.filter((_, at) => at % 2 === 0));
      for (const name of Object.keys(object)) if (!names.has(name)) Reflect.deleteProperty(object, name);
      for (let at = 1; at < parts.length; at += 2) {
        const name = parts[at - 1] as keyof object;
        const isAsBefore = name in object && Object.is(object[name], parts[at]);
        if (!isAsBefore && !isGetterAt(object, parts, at)) Reflect.set(object, name, parts[at]);
      }
    }
  }
}

export interface ObjectGraph {
  readonly backups: Backup[];
  /** The opaque instances, which have no backup. */
  readonly opaque: object[];
  /** How many parts were read. */
  size: number;
}

/** Backs up all the objects in a value. Members of a Set and keys of a Map count by identity, and are not entered. */
export function graphOf(root: unknown): ObjectGraph {
  const graph: ObjectGraph = { backups: [], opaque: [], size: 0 };
  const objects: object[] = isObject(root) ? [root] : [];
  let known: Set<object> | undefined;
  for (const object of objects) {
    if (isOpaque(object)) {
      graph.opaque.push(object);
      continue;
    }
    const backup = new Backup(object);
    const { parts } = backup;
    graph.backups.push(backup);
    graph.size += 1 + parts.length + (backup.bytes?.length ?? 0) / 8;
    if (object instanceof Set) continue;
    const step = Array.isArray(object) ? 1 : 2;
    for (let at = step - 1; at < parts.length; at += step) {
      const part = parts[at];
      if (!isObject(part) || (known?.has(part) ?? objects.includes(part)) || isGetterAt(object, parts, at)) continue;
      if (objects.push(part) > FEW) (known ??= new Set(objects)).add(part);
    }
  }
  return graph;
}

function partsOf(object: object): unknown[] {
  if (Array.isArray(object) || object instanceof Set) return [...(object as Iterable<unknown>)];
  if (object instanceof Date) return [object.getTime()];
  const parts: unknown[] = [];
  if (object instanceof Map) for (const [key, value] of object) parts.push(key, value);
  else for (const name in object) parts.push(name, object[name as keyof object]);
  return parts;
}

function isGetterAt(object: object, parts: readonly unknown[], at: number): boolean {
  if (at % 2 === 0 || Array.isArray(object) || object instanceof Map || object instanceof Set) return false;
  const property = Object.getOwnPropertyDescriptor(object, parts[at - 1] as string);
  return property?.get !== undefined;
}

function bytesOf(object: object): Uint8Array | undefined {
  if (ArrayBuffer.isView(object)) return new Uint8Array(object.buffer, object.byteOffset, object.byteLength);
  return object instanceof ArrayBuffer ? new Uint8Array(object) : undefined;
}

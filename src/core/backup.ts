import { isObject } from './checks.js';
import { ELEMENT, isInstance } from './copy.js';
import { builtInName } from './properties.js';
import { bytesOf, isDate, isMap, isSet } from './realms.js';

/** What one object holds now, one level deep, so that a change to it can be noticed and taken back. */
export class Backup {
  /** Names and values in turn. For an array, a Map, a Set or a Date, its contents. */
  readonly parts: unknown[];
  readonly bytes: Uint8Array | undefined;

  /** `nested` is set unless it is a whole record or accumulator. `asItWas` is a shallow copy that was made earlier. */
  constructor(
    readonly object: object,
    private readonly nested: boolean,
    asItWas = object,
  ) {
    this.bytes = bytesOf(object)?.slice();
    this.parts = this.bytes ? [] : partsOf(asItWas);
  }

  hasChanged(): boolean {
    const { object, parts, bytes } = this;
    if (bytes) return (bytesOf(object) as Uint8Array).some((byte, at) => byte !== bytes[at]);
    if (this.nested && isInstance(object) && builtInName(object) === 'Object') return this.hasLostValue();
    const now = partsOf(object);
    if (now.length !== parts.length) return true;
    // A getter may give another value each time.
    return now.some((part, at) => !Object.is(part, parts[at]) && !isGetterAt(object, parts, at));
  }

  /** An instance that has only filled empty fields has cached something, as date libraries do when they are read. */
  private hasLostValue(): boolean {
    const { object, parts } = this;
    const isReplaced = (part: unknown, at: number): boolean =>
      at % 2 === 1 && part !== undefined && part !== null && !Object.is(part, object[parts[at - 1] as keyof object]);
    return parts.some((part, at) => isReplaced(part, at) && !isGetterAt(object, parts, at));
  }

  /** Calls `visit` with each object in it. Members of a Set and keys of a Map count by identity, and are left out. */
  forEachChild(visit: (child: object, name: string | typeof ELEMENT) => void): void {
    const { object, parts } = this;
    if (isSet(object)) return;
    const step = Array.isArray(object) ? 1 : 2;
    for (let at = step - 1; at < parts.length; at += step) {
      const part = parts[at];
      if (!isObject(part) || isGetterAt(object, parts, at)) continue;
      visit(part, step === 1 || isMap(object) ? ELEMENT : (parts[at - 1] as string));
    }
  }

  restore(): void {
    const { object, parts, bytes } = this;
    if (bytes) bytesOf(object)?.set(bytes);
    else if (Array.isArray(object)) {
      if (!Object.isFrozen(object)) Object.assign(object, parts, { length: parts.length });
    } else if (isDate(object)) object.setTime(parts[0] as number);
    else if (isSet(object)) {
      object.clear();
      for (const member of parts) object.add(member);
    } else if (isMap(object)) {
      object.clear();
      for (let at = 0; at < parts.length; at += 2) object.set(parts[at], parts[at + 1]);
    } else {
      // From the first name that is out of place all are set anew, so that their order is as before too.
      const names = Object.keys(object);
      const inPlace = names.findIndex((name, at) => name !== parts[2 * at]);
      const isGetter = (name: string): boolean => Object.getOwnPropertyDescriptor(object, name)?.get !== undefined;
      if (inPlace >= 0)
        for (const name of names.slice(inPlace)) if (!isGetter(name)) Reflect.deleteProperty(object, name);
      for (let at = 1; at < parts.length; at += 2) {
        const name = parts[at - 1] as keyof object;
        const isAsBefore = name in object && Object.is(object[name], parts[at]);
        const property = { value: parts[at], writable: true, enumerable: true, configurable: true };
        // To set a missing `__proto__` would change its prototype.
        if (parts[at - 1] === '__proto__') Reflect.defineProperty(object, name, property);
        else if (!isAsBefore && !isGetterAt(object, parts, at)) Reflect.set(object, name, parts[at]);
      }
    }
  }
}

function partsOf(object: object): unknown[] {
  if (Array.isArray(object) || isSet(object)) return [...(object as Iterable<unknown>)];
  if (isDate(object)) return [object.getTime()];
  const parts: unknown[] = [];
  if (isMap(object)) for (const [key, value] of object) parts.push(key, value);
  else for (const name in object) parts.push(name, object[name as keyof object]);
  return parts;
}

function isGetterAt(object: object, parts: readonly unknown[], at: number): boolean {
  if (at % 2 === 0 || Array.isArray(object) || isMap(object) || isSet(object)) return false;
  const property = Object.getOwnPropertyDescriptor(object, parts[at - 1] as string);
  return property?.get !== undefined;
}

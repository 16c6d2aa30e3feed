import { isObject } from '../../core/checks.js';
import { builtInName, pathStep } from '../../core/properties.js';
import { isMap, isSet } from '../../core/realms.js';

const DEPTH = 4;
const MOST_FIELDS = 64;

/** Fields that say which of several forms an object has. */
const TAGS = ['type', 'kind', 'tag', '_tag', '__typename', 'status', 'state', 'phase', 'event', 'action', 'op'];

/** What arithmetic or concatenation makes of a part that is missing or of another type. */
const SPOILED = /\[object Object\]|^(undefined|NaN)./;

/** The outline of a value. `null` and `undefined` have none, since they may stand for anything. */
export interface Shape {
  /** Such as "a number". */
  readonly type: string;
  readonly tag?: string;
  /** Of an object that is not too deep or too large. */
  readonly fields?: readonly (readonly [string, Shape | undefined])[];
  /** Of a collection whose first elements are all of one type. */
  readonly element?: Shape;
}

export interface Difference {
  readonly path: string;
  /** The type of the saved part, and that of the code's; `undefined` where there is none. */
  readonly saved: string | undefined;
  readonly now: string | undefined;
}

export function shapeOf(value: unknown, depth = 0): Shape | undefined {
  if (value === undefined || value === null) return undefined;
  if (!isObject(value)) {
    return { type: `a ${typeof value}` };
  }
  const name = builtInName(value);
  const type = name === 'Object' || name === 'Array' ? `an ${name.toLowerCase()}` : `a ${name}`;
  if (depth >= DEPTH) return { type };
  if (Array.isArray(value) || isSet(value) || isMap(value)) {
    return { type, element: elementShape(value.values(), depth + 1) };
  }
  const names = name === 'Object' ? Object.keys(value).sort() : [];
  if (name !== 'Object' || names.length > MOST_FIELDS) return { type };
  // Through descriptors, so that no getter of the user's runs.
  const read = (field: string): unknown => Object.getOwnPropertyDescriptor(value, field)?.value;
  const tag = TAGS.map(read).find((part) => typeof part === 'string');
  return { type, tag, fields: names.map((field) => [field, shapeOf(read(field), depth + 1)]) };
}

function elementShape(elements: Iterable<unknown>, depth: number): Shape | undefined {
  const shapes: (Shape | undefined)[] = [];
  for (const element of elements) if (shapes.push(shapeOf(element, depth)) === 4) break;
  return shapes.every((shape) => shape?.type === shapes[0]?.type) ? shapes[0] : undefined;
}

/** Objects with different tags are different forms of a union, and say nothing about each other. */
export function areComparable(saved: Shape, now: Shape): boolean {
  return saved.tag === undefined || now.tag === undefined || saved.tag === now.tag;
}

export function differences(saved: Shape | undefined, now: Shape | undefined, path = 'value'): Difference[] {
  if (!saved || !now || !areComparable(saved, now)) return [];
  if (saved.type !== now.type) return [{ path, saved: saved.type, now: now.type }];
  if (!saved.fields || !now.fields) return differences(saved.element, now.element, `${path}[0]`);
  const [before, after] = [new Map(saved.fields), new Map(now.fields)];
  return [...new Set([...after.keys(), ...before.keys()])].flatMap((name) => {
    const [old, shape] = [before.get(name), after.get(name)];
    if (before.has(name) && after.has(name)) return differences(old, shape, path + pathStep(name));
    if (!old && !shape) return [];
    return { path: path + pathStep(name), saved: old?.type, now: shape?.type };
  });
}

/** Whether it is `NaN`, or text such as "[object Object]1". */
export function isSpoiled(part: unknown): boolean {
  return Number.isNaN(part) || (typeof part === 'string' && SPOILED.test(part));
}

/** Calls `visit` with a value and its first parts. All the values of a Map have one path. */
export function forEachPart(
  value: unknown,
  visit: (part: unknown, path: string) => void,
  path = 'value',
  depth = 0,
): void {
  visit(value, path);
  if (!isObject(value) || ArrayBuffer.isView(value) || depth === DEPTH) return;
  let left = MOST_FIELDS >> depth;
  for (const [step, part] of partsOf(value)) {
    if (left-- === 0) return;
    forEachPart(part, visit, path + step, depth + 1);
  }
}

function* partsOf(value: object): Iterable<[string, unknown]> {
  if (isMap(value)) for (const part of value.values()) yield ['.get(key)', part];
  else if (Array.isArray(value)) for (const [index, part] of value.entries()) yield [pathStep(index), part];
  else for (const name in value) yield [pathStep(name), Object.getOwnPropertyDescriptor(value, name)?.value];
}

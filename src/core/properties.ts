/** Listing the properties of a typed array makes a string of each index, which costs far more than its bytes do. */
const LONGEST_LISTED = 1_024;

/** A property that a copy made of elements, entries or enumerable names would lose or freeze. */
export interface HiddenProperty {
  readonly name: string | symbol;
  /** Such as "a getter". */
  readonly what: string;
}

/** The first property of a plain object that is not an enumerable value under a string. */
export function hiddenInObject(value: object): HiddenProperty | undefined {
  for (const name of Object.getOwnPropertyNames(value)) {
    const property = Object.getOwnPropertyDescriptor(value, name) as PropertyDescriptor;
    if (!('value' in property)) return { name, what: property.get ? 'a getter' : 'a setter' };
    if (!property.enumerable) return { name, what: 'a non-enumerable property' };
  }
  return symbolIn(value);
}

/** The first property that has been added to an array, a Map, a Set, a Date or bytes. */
export function hiddenInBuiltIn(value: object): HiddenProperty | undefined {
  const name = addedNames(value).at(0);
  return name === undefined ? symbolIn(value) : { name, what: 'an added property' };
}

/** The string names of a built-in object's own properties, other than its indexes and its length. */
export function addedNames(value: object): string[] {
  const indexes = ArrayBuffer.isView(value) ? ((value as Partial<Uint8Array>).length ?? 0) : 0;
  if (indexes > LONGEST_LISTED) return [];
  // Indexes are listed first, and then the others in the order in which they were made.
  const names = Object.getOwnPropertyNames(value);
  const added = names.slice(Array.isArray(value) ? names.lastIndexOf('length') + 1 : indexes);
  // Fake timers name the real class on each Date.
  return added[0] === 'constructor' ? added.slice(1) : added;
}

/** The first property that comparing or printing would count, were it not under a symbol or added to an array. */
export function enumerableExtra(value: object): string | symbol | undefined {
  const symbols = Object.getOwnPropertySymbols(value);
  const names = Array.isArray(value) ? [...addedNames(value), ...symbols] : symbols;
  return names.find((name) => Object.prototype.propertyIsEnumerable.call(value, name));
}

/** One step of a path, as it would be written in code. */
export function pathStep(name: string | number | symbol): string {
  return typeof name === 'string' ? `.${name}` : `[${String(name)}]`;
}

/** The class that the engine knows a value by, such as `Map` for any subclass of it, in any realm. */
export function builtInName(value: unknown): string {
  return Object.prototype.toString.call(value).slice(8, -1);
}

function symbolIn(value: object): HiddenProperty | undefined {
  const name = Object.getOwnPropertySymbols(value).at(0);
  return name && { name, what: 'a property under a symbol' };
}

// Most records and accumulators are plain objects that hold no other object, and a shallow copy is all that they need.

export function isFlat(object: object): boolean {
  if (object.constructor !== Object) return false;
  for (const name in object) {
    const part: unknown = object[name as keyof object];
    if (typeof part === 'object' && part !== null) return false;
  }
  return true;
}

/** `undefined` unless it is flat. */
export function flatCopy(object: object): object | undefined {
  return isFlat(object) ? { ...object } : undefined;
}

/** Compares a plain object with a shallow copy of it. */
export function isUnchanged(object: object, copy: object): boolean {
  let surplus = 0;
  for (const name in object) {
    if (!Object.is(object[name as keyof object], copy[name as keyof object])) return false;
    surplus++;
  }
  // eslint-disable-next-line @typescript-eslint/no-unused-vars -- It counts them, with no array made.
  for (const _name in copy) surplus--;
  return surplus === 0;
}

import { checkFunction, checkKnownOptions, checkObject, checkOption, isPromiseLike } from '../../core/checks.js';
import { isPlainObject } from '../../core/json.js';

/** Refuses a misspelt member of a plain object. An instance of the user's own class may have members of its own. */
export function checkMembers(name: string, value: object, known: readonly string[]): void {
  checkObject(name, value);
  checkOption(!isPromiseLike(value), name, 'a promise', 'an object');
  if (isPlainObject(value)) checkKnownOptions(value, known);
}

/** It throws at once, since an error on a stream must name its operator. */
export function checkDefinition(definition: { name: unknown; known?: unknown; create: unknown }): void {
  checkMembers('the definition', definition, ['name', 'options', 'known', 'create']);
  const { name, known = [], create } = definition;
  checkOption(typeof name === 'string' && name !== '', 'name', name, "the operator's name");
  checkOption(Array.isArray(known), 'known', known, 'an array of names');
  checkFunction('create', create);
}

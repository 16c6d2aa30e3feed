import { isObject } from '../checks.js';
import type { ValueFormat } from './types.js';

/** The options of an operator that stores users' values for them. */
export const FORMAT_OPTIONS = ['codec', 'version', 'migrate'];

/** The format for entries of ours that hold a user's value as `value`, given the user's format for that value. */
export function formatOfEntries<Entry extends { readonly value: unknown }>(
  format: ValueFormat<unknown>,
): ValueFormat<Entry> {
  const { codec, version } = format;
  const onValue = (entry: unknown, convert: (value: unknown) => unknown): Entry => {
    const value = convert((entry as Entry).value);
    if (value === undefined) throw new Error('it came back as undefined');
    return { ...(entry as Entry), value };
  };
  const usable = isObject(codec) && typeof codec.encode === 'function' && typeof codec.decode === 'function';
  const migrate: unknown = Reflect.get(format, 'migrate');
  // What is not usable is handed on as it is, for the state that gets it to refuse.
  return {
    version,
    codec: usable
      ? {
          encode: (entry) => onValue(entry, (value) => codec.encode(value)),
          decode: (entry) => onValue(entry, (value) => codec.decode(value)),
        }
      : (codec as undefined),
    migrate:
      typeof migrate === 'function'
        ? (entry, fromVersion) => onValue(entry, (value) => format.migrate?.(value, fromVersion))
        : (migrate as undefined),
  };
}

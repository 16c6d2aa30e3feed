import { isObject } from '../checks.js';
import type { ValueFormat } from '../state/types.js';

export type Convert = (value: unknown) => unknown;

/** The format of a container of ours. `map` copies one, with `convert` applied to each value in it that has `format`. */
export function formatAround<C>(
  format: ValueFormat<unknown>,
  map: (container: C, convert: Convert) => C,
): ValueFormat<unknown> {
  const { codec, version } = format;
  const migrate: unknown = Reflect.get(format, 'migrate');
  const usable = isObject(codec) && typeof codec.encode === 'function' && typeof codec.decode === 'function';
  const mapChecked = (container: unknown, convert: Convert): C =>
    map(container as C, (value) => {
      const converted = convert(value);
      if (converted === undefined && value !== undefined) throw new Error('it came back as undefined');
      return converted;
    });
  // What is not usable is handed on as it is, for the state that gets it to refuse.
  return {
    version,
    codec: usable
      ? {
          encode: (container) => mapChecked(container, (value) => codec.encode(value)),
          decode: (container) => mapChecked(container, (value) => codec.decode(value)),
        }
      : codec,
    migrate:
      typeof migrate === 'function'
        ? (container, fromVersion) => mapChecked(container, (value) => format.migrate?.(value, fromVersion))
        : (migrate as undefined),
  };
}

/** The format of an object that has an array of values in `values`. */
export function formatOfValues(format: ValueFormat<unknown>): ValueFormat<unknown> {
  return formatAround<{ values: unknown[] }>(format, (holder, convert) => ({
    ...holder,
    values: holder.values.map(convert),
  }));
}

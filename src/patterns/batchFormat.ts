import { isObject } from '../checks.js';
import type { ValueFormat } from '../state/types.js';

/** The format for arrays of events, given the user's format for one. What is not usable is left for the state to refuse. */
export function formatOfBatches(format: ValueFormat<unknown>): ValueFormat<unknown[]> {
  const { codec, version } = format;
  const migrate: unknown = Reflect.get(format, 'migrate');
  const usable = isObject(codec) && typeof codec.encode === 'function' && typeof codec.decode === 'function';
  return {
    version,
    codec: usable
      ? {
          encode: (events) => events.map((event) => codec.encode(event)),
          decode: (stored) => convert(stored, (event) => codec.decode(event)),
        }
      : (codec as undefined),
    migrate:
      typeof migrate === 'function'
        ? (old, fromVersion) => convert(old, (event) => format.migrate?.(event, fromVersion))
        : (migrate as undefined),
  };
}

function convert(batch: unknown, convertOne: (event: unknown) => unknown): unknown[] {
  return (batch as unknown[]).map((event) => {
    const converted = convertOne(event);
    if (converted === undefined && event !== undefined) throw new Error('it came back as undefined');
    return converted;
  });
}

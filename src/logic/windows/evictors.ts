import { checkChoice, checkCount, checkFunction, checkKnownOptions, checkOption } from '../../core/checks.js';
import { checkMilliseconds } from './times.js';
import type { Eviction, Evictor } from './types.js';

export interface EvictorOptions {
  /** Whether it evicts after the result is computed, and not before. Default `false`. */
  readonly after?: boolean | undefined;
}

/** Keeps the `count` elements that came last. */
export function countEvictor(count: number, options: EvictorOptions = {}): Evictor {
  return evictor(
    (elements) => elements.slice(-count),
    options,
    () => checkCount('the count of countEvictor', count),
  );
}

/** Keeps the elements that are less than `size` milliseconds older than the newest, and those without a timestamp. */
export function timeEvictor(size: number, options: EvictorOptions = {}): Evictor {
  return evictor(
    (elements) => {
      const newest = elements.reduce((time, { timestamp = -Infinity }) => Math.max(time, timestamp), -Infinity);
      return elements.filter(({ timestamp = Infinity }) => timestamp > newest - size);
    },
    options,
    () => checkMilliseconds('the size of timeEvictor', size),
  );
}

/** Keeps the elements whose `delta` from the one that came last is below `threshold`. */
export function deltaEvictor<T>(
  threshold: number,
  delta: (value: T, last: T) => number,
  options: EvictorOptions = {},
): Evictor<T> {
  return evictor<T>(
    (elements) => elements.filter(({ value }) => !(delta(value, elements[elements.length - 1].value) >= threshold)),
    options,
    () => {
      checkOption(Number.isFinite(threshold), 'the threshold of deltaEvictor', threshold, 'a number');
      checkFunction('the delta of deltaEvictor', delta);
    },
  );
}

function evictor<T>(evict: Eviction<T>, options: EvictorOptions, checkOwnArguments: () => void): Evictor<T> {
  return {
    [(options as EvictorOptions | null)?.after ? 'evictAfter' : 'evictBefore']: evict,
    checkArguments() {
      checkOwnArguments();
      checkKnownOptions(options, ['after']);
      checkChoice('after', options.after ?? false, [true, false]);
    },
  };
}

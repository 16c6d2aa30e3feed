import { checkKnownOptions, checkSynchronous } from '../../../core/checks.js';
import { show, StatefulError } from '../../../core/errors.js';
import { MergingWindows } from '../mergingWindows.js';
import { checkMilliseconds, LONGEST, timeDomainOf, type TimeOptions } from '../times.js';
import { type MergingWindowAssigner, assigner } from '../windows.js';
import type { WindowScope } from '../windowScope.js';

/**
 * A window for each burst of a key's records. It ends `gap` milliseconds after the last one, and records exactly `gap`
 * apart still share it. A function gives each record its own gap, which is rounded up to whole milliseconds.
 *
 * ```text
 * a-a--a--------a-a-----
 * [-------)     [----)
 * ```
 *
 * A record out of order can join two sessions, so an `aggregate` needs `merge`, and a trigger `onMerge`.
 *
 * @example
 * sessionWindows((visit: Visit) => (visit.signedIn ? 1_800_000 : 300_000));
 */
export function sessionWindows<T = unknown>(
  gap: number | ((value: T) => number),
  options: TimeOptions = {},
): MergingWindowAssigner<T> {
  return assigner(() => {
    checkKnownOptions(options, ['time']);
    const time = timeDomainOf(options);
    const computed = typeof gap === 'function';
    if (!computed) checkMilliseconds('the gap of sessionWindows', gap);
    return {
      definition: { windows: 'session', gap: computed ? 'computed' : gap, time },
      time,
      open: (scope) => new MergingWindows(scope, computed ? (value) => computeGap(scope, gap, value as T) : () => gap),
    };
  });
}

function computeGap<T>(scope: WindowScope, gapAfter: (value: T) => unknown, value: T): number {
  scope.calling = 'the gap function';
  const gap = gapAfter(value);
  if (typeof gap === 'number' && gap > 0 && gap <= LONGEST) return Math.ceil(gap);
  checkSynchronous('the gap function', gap);
  const message = `the gap function returned ${show(gap)} for ${show(value)}; expected milliseconds above zero, up to 10,000 years.`;
  throw new StatefulError('BAD_VALUE', message);
}

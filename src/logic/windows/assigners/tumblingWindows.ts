import { checkKnownOptions } from '../../../core/checks.js';
import { windowsOn } from '../windowsOn.js';
import { checkMilliseconds, checkOffset, timeDomainOf, type AlignmentOptions } from '../times.js';
import { type WindowAssigner, assigner } from '../windows.js';
import { EvenGrid } from './evenGrid.js';

/**
 * Windows of `size` milliseconds, one after the other.
 *
 * ```text
 * [----)[----)[----)
 * ```
 *
 * @example
 * tumblingWindows(3_600_000, { offset: 900_000 }); // from a quarter past each hour
 */
export function tumblingWindows(size: number, options: AlignmentOptions = {}): WindowAssigner {
  return assigner(() => {
    checkKnownOptions(options, ['offset', 'time']);
    const { offset = 0 } = options;
    const time = timeDomainOf(options);
    checkMilliseconds('the size of tumblingWindows', size);
    checkOffset(offset, size);
    return {
      definition: { windows: 'tumbling', size, offset, time },
      time,
      open: (scope) => windowsOn(new EvenGrid(size, size, offset), scope),
    };
  });
}

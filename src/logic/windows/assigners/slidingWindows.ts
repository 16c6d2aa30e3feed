import { checkKnownOptions, checkOption } from '../../../core/checks.js';
import { windowsOn } from '../windowsOn.js';
import { SlicedWindows } from '../slicedWindows.js';
import { checkMilliseconds, checkOffset, timeDomainOf, type AlignmentOptions } from '../times.js';
import { type WindowAssigner, assigner } from '../windows.js';
import { EvenGrid } from './evenGrid.js';

/** One record gives a result for each of its windows. */
const MOST_WINDOWS_PER_RECORD = 1_000_000;

/**
 * Windows of `size` milliseconds, of which one starts every `slide` milliseconds.
 *
 * ```text
 * [-------)
 *    [-------)
 *       [-------)
 * ```
 *
 * A record is added to each of its windows, unless the operator has an `aggregate` with `merge` and no trigger, evictor
 * or purging. Then it is added once, to a slice of time, and each window merges its slices in order of time.
 *
 * @example
 * slidingWindows(86_400_000, 60_000); // the last 24 hours, every minute
 */
export function slidingWindows(size: number, slide: number, options: AlignmentOptions = {}): WindowAssigner {
  return assigner(() => {
    checkKnownOptions(options, ['offset', 'time']);
    const { offset = 0 } = options;
    const time = timeDomainOf(options);
    checkMilliseconds('the size of slidingWindows', size);
    checkMilliseconds('the slide of slidingWindows', slide);
    const fewEnough = size / slide <= MOST_WINDOWS_PER_RECORD;
    checkOption(fewEnough, 'the slide of slidingWindows', slide, 'at least a millionth of the size');
    checkOffset(offset, slide);
    return {
      definition: { windows: 'sliding', size, slide, offset, time },
      time,
      open(scope) {
        const { createAccumulator, mergeable } = scope.contents;
        return size > slide && createAccumulator && mergeable && scope.trigger === undefined && !scope.purge
          ? new SlicedWindows(scope, createAccumulator, size, slide, offset)
          : windowsOn(new EvenGrid(size, slide, offset), scope);
      },
    };
  });
}

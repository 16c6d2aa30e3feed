import { checkKnownOptions } from '../../checks.js';
import { FixedWindows, type Grid } from '../fixedWindows.js';
import { alignDown, checkMilliseconds, checkOffset, timeDomainOf, type AlignmentOptions } from '../times.js';
import type { WindowAssigner } from '../types.js';
import { assigner } from '../windows.js';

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
      open: (stage) => new FixedWindows(stage, new EvenGrid(size, size, offset)),
    };
  });
}

export class EvenGrid implements Grid {
  readonly slide: number | undefined;

  constructor(
    private readonly size: number,
    private readonly step: number,
    private readonly offset: number,
  ) {
    this.slide = step === size ? undefined : step;
  }

  startOf(time: number): number {
    return alignDown(time, this.step, this.offset);
  }

  endOf(start: number): number {
    return start + this.size;
  }
}

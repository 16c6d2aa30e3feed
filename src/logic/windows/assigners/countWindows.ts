import { checkOption } from '../../../core/checks.js';
import { countEvictor } from '../evictors.js';
import { windowsOn } from '../windowsOn.js';
import { countTrigger } from '../triggers.js';
import { type WindowAssigner, assigner } from '../windows.js';
import { ALL_TIME } from './globalWindows.js';

/**
 * A window for each `size` records of a key. With `slide`, it fires at every `slide`th record, over the last `size` or
 * as many as there have been. It needs no timestamps, and a window that is not full at the end of input is not emitted.
 *
 * @example
 * countWindows(20, 1); // the last 20 readings, at each reading
 */
export function countWindows(size: number, slide?: number): WindowAssigner {
  return assigner(() => {
    checkRecords('the size of countWindows', size);
    if (slide !== undefined) checkRecords('the slide of countWindows', slide);
    return {
      definition: { windows: 'count', size, slide: slide ?? size },
      time: undefined,
      firing:
        slide === undefined
          ? { trigger: countTrigger(size), purge: true }
          : { trigger: countTrigger(slide), evictor: countEvictor(size) },
      open: (scope) => windowsOn(ALL_TIME, scope),
    };
  });
}

function checkRecords(name: string, count: number): void {
  checkOption(Number.isInteger(count) && count > 0, name, count, 'a whole number, 1 or more');
}

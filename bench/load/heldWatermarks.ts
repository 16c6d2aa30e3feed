import { count, filter, lastValueFrom, tap } from 'rxjs';
import { assignTimestamps, mapAsync } from 'rxjs-stateful';
import { check } from '../largeState/harness.js';
import { Countdown } from './countdown.js';
import { HeapPeak } from './peaks.js';
import type { Held, Setting } from './scenario.js';
import { numbers } from './sources.js';

/** Only the first record makes a call. It stays open while each of the others moves the watermark. */
export async function heldWatermarks({ size }: Setting): Promise<Held[]> {
  const read = new Countdown(size);
  const heap = new HeapPeak(size);
  const answers = numbers(size).pipe(
    assignTimestamps((index) => index),
    tap(() => {
      heap.tick();
      read.tick();
    }),
    filter((index) => index === 0),
    mapAsync(() => read.done),
    count(),
  );
  check('answers', await lastValueFrom(answers), 1);
  return [heap.held];
}

import { count, lastValueFrom, range } from 'rxjs';
import { keyBy, keyedProcess, sideOutput, type Collector } from 'rxjs-stateful';
import { check } from '../largeState/harness.js';
import { HeapPeak } from './peaks.js';
import type { Held, Setting } from './scenario.js';

/** The same at both sizes, so that both see the peak just before the side output drops what it has kept. */
const RECORDS_PER_SAMPLE = 100_000;

/**
 * The whole input passes during `subscribe`, while a side output still expects its first subscriber. It keeps up to a
 * million records for that one, so the bound shows only from scale 1.
 */
export async function unreadSideOutput({ size }: Setting): Promise<Held[]> {
  const unread = sideOutput<{ index: number }>();
  const heap = new HeapPeak(size, RECORDS_PER_SAMPLE);
  const results = range(0, size).pipe(
    keyBy(() => 'all'),
    keyedProcess({
      sideOutputs: [unread],
      processElement(index, context, out: Collector<number>) {
        context.output(unread, { index });
        out.collect(index);
        heap.tick();
      },
    }),
    count(),
  );
  check('results', await lastValueFrom(results), size);
  return [heap.held];
}

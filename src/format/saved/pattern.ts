import type { TimeDomain } from '../slot.js';
import { checkEven, checkSame, forEachInstance, NO_WATERMARK, type RescaleContext } from './rescaleContext.js';

/** What a checkpoint records of a pattern. Conditions are code, so a change in one cannot be seen. */
export type Outline = {
  readonly time: TimeDomain;
  /** The stages, as calls of the builder. A partial match means nothing under other stages. */
  readonly stages: string;
  /** `within`, then each stage's `withinPrevious`, with 0 for none. These may change. */
  readonly limits: number[];
};

export function redistributePattern(context: RescaleContext): Outline[] {
  const { saved } = context;
  const outlines = saved.map(({ data }) => data as Outline);
  checkSame(outlines);
  if (outlines[0].time === 'event') {
    const watermarks = saved.map(({ watermark = NO_WATERMARK }) => watermark);
    checkEven(context, watermarks, 'be matched out of order');
  }
  return forEachInstance(context, () => outlines[0]);
}

import fc from 'fast-check';
import {
  countTrigger,
  sessionWindows,
  slidingWindows,
  timeEvictor,
  tumblingWindows,
  type TimeDomain,
} from '../../operators/index.js';
import { computedGap, type Settings, type Shape } from './model.js';
import type { Row } from './support.js';

export const between = (min: number, max: number) => fc.noBias(fc.integer({ min, max }));
const sometimes = <T>(arbitrary: fc.Arbitrary<T>) =>
  fc.oneof(fc.constant(undefined), fc.constant(undefined), arbitrary);

export const shapes = {
  tumbling: fc
    .tuple(between(1, 12), between(-11, 11))
    .map(([size, offset]): Shape => ({ type: 'tumbling', size, offset: offset % size })),
  sliding: fc
    .tuple(between(1, 12), between(1, 7), between(-6, 6))
    .map(([size, slide, offset]): Shape => ({ type: 'sliding', size, slide, offset: offset % slide })),
  session: fc.oneof(between(1, 6), fc.constant('computed' as const)).map((gap): Shape => ({ type: 'session', gap })),
};

export const settingsOf = (shape: fc.Arbitrary<Shape>): fc.Arbitrary<Settings> =>
  fc.record({
    shape,
    allowedLateness: fc.oneof(fc.constant(0), between(1, 10)),
    purge: sometimes(fc.constant(true)).map(Boolean),
    count: sometimes(between(1, 4)),
    evict: sometimes(fc.record({ size: between(1, 6), after: fc.boolean() })),
  });

export type SidedRow = Row & { side: number };

export interface Script {
  steps: (SidedRow | { watermark: number })[];
  /** The numbers of steps after which the job is restored. */
  stops: number[];
}

/** Times drift upwards from below zero, and stray by up to `disorder` from there, so that all boundaries are met. */
export function scripts({ length = 40, keys = ['a', 'b'], disorder = 8, rowsPerWatermark = 3 } = {}) {
  const step = fc.record({
    kind: between(0, rowsPerWatermark),
    drift: between(0, 2),
    stray: between(-disorder, disorder),
    key: fc.constantFrom(...keys),
    side: between(0, 1),
  });
  const drafts = fc.array(step, { minLength: length > 100 ? length / 2 : 0, maxLength: length, size: 'max' });
  return fc.tuple(drafts, fc.uniqueArray(between(0, length), { maxLength: 2 })).map(([draft, stops]): Script => {
    let time = -15;
    const steps = draft.map(({ kind, drift, stray, key, side }, id) => {
      time += drift;
      return kind === 0 ? { watermark: time - Math.abs(stray) } : { key, at: time + stray, id, side };
    });
    return { steps, stops: stops.filter((stop) => stop <= steps.length).sort((a, b) => a - b) };
  });
}

export function assignerOf(shape: Shape, time: TimeDomain = 'event') {
  if (shape.type === 'session') return sessionWindows(shape.gap === 'computed' ? computedGap : shape.gap, { time });
  const options = { offset: shape.offset, time };
  return shape.type === 'sliding'
    ? slidingWindows(shape.size, shape.slide, options)
    : tumblingWindows(shape.size, options);
}

export const optionsOf = ({ allowedLateness, purge, count, evict }: Settings) => ({
  allowedLateness,
  purge,
  trigger: count && countTrigger(count),
  ...(evict && { evictor: timeEvictor(evict.size, { after: evict.after }) }),
});

/** Set RUNS_FACTOR to search longer. */
export const seeded = (runs: number) => ({ seed: 4, numRuns: runs * Number(process.env.RUNS_FACTOR ?? 1) });

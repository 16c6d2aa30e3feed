import type { Json } from '../../src/core/json.js';
import { show, StatefulError } from '../../src/core/errors.js';
import type { Outline } from '../../src/format/saved/pattern.js';
import type { Bounds, Definition, SavedWindows } from '../../src/format/saved/windows.js';
import { codeDiffers, firstToDiffer, forEachInstance, NO_WATERMARK, type Handover } from './handover.js';

/** For windows and joins. */
export function shareWindows(handover: Handover): (Json | undefined)[] {
  const all = handover.saved.map(({ data }) => data as SavedWindows | undefined);
  const defined = all.filter((windows) => windows !== undefined);
  if (defined.length === 0) return [];
  const { definition } = defined[0];
  checkSame(defined.map((windows) => windows.definition));

  const closed = all.map((windows) => windows?.closedThrough ?? NO_WATERMARK);
  checkEven(handover, closed, 'reopen a window', (time) => lastClosed(definition, time));
  const closedThrough = Math.min(...closed);
  const firedThrough = Math.max(...defined.map((windows) => windows.firedThrough ?? -Infinity));
  const open = defined.some((windows) => windows.open);
  const bounds = unite(defined.flatMap((windows) => windows.bounds ?? []));
  return forEachInstance(handover, () => ({
    definition,
    open,
    ...(closedThrough > NO_WATERMARK && { closedThrough }),
    ...(firedThrough > -Infinity && { firedThrough }),
    ...(bounds.length > 0 && { bounds }),
  }));
}

export function sharePattern(handover: Handover): Json[] {
  const { saved } = handover;
  const outlines = saved.map(({ data }) => data as Outline);
  checkSame(outlines);
  if (outlines[0].time === 'event') {
    const watermarks = saved.map(({ watermark = NO_WATERMARK }) => watermark);
    checkEven(handover, watermarks, 'be matched out of order', (time) => time);
  }
  return forEachInstance(handover, () => outlines[0]);
}

function unite(bounds: Bounds[]): Bounds[] {
  const distinct = [...new Map(bounds.map((pair) => [String(pair), pair])).values()].sort(([a], [b]) => a - b);
  if (distinct.every(([start], index) => index === 0 || start >= distinct[index - 1][1])) return distinct;
  throw codeDiffers('the old instances opened calendar windows under different rules for their time zone');
}

function checkSame(definitions: readonly object[]): void {
  const odd = firstToDiffer(definitions);
  if (odd === -1) return;
  const [one, other] = [definitions[0], definitions[odd]] as Record<string, unknown>[];
  const name = Object.keys({ ...one, ...other }).find((name) => firstToDiffer([one[name], other[name]]) !== -1) ?? '';
  throw codeDiffers(`one old instance has ${name} ${show(one[name])}, and another ${show(other[name])}`);
}

/** Equal for two times between which no window ends. Without an even grid, one could end at any time. */
function lastClosed({ windows, size, slide = size, offset }: Definition, time: number): number {
  if (windows !== 'tumbling' && windows !== 'sliding') return time;
  return Math.floor((time + 1 - Number(size) - Number(offset)) / Number(slide));
}

/** The highest time would drop records that are on time, and the lowest lets in some that were late. */
function checkEven({ options }: Handover, times: number[], harm: string, stageAt: (time: number) => number): void {
  const [lowest, highest] = [Math.min(...times), Math.max(...times)];
  if (options.allowUnevenWatermarks || stageAt(lowest) === stageAt(highest)) return;
  throw new StatefulError(
    'RESCALE_UNEVEN_WATERMARKS',
    `time has reached ${highest} in old instance ${times.indexOf(highest)} and ${lowest} in instance ` +
      `${times.indexOf(lowest)}. New instances must start from the lower, so a record that was late could ${harm}. ` +
      'Let the slower one catch up, or set allowUnevenWatermarks if no such record will come.',
  );
}

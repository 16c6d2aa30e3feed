import { isRow, type Row, type Step } from './support.js';

// Flink's rules for event-time windows, with no thought for speed: flat lists that are searched at every step.

export type Shape =
  | { type: 'tumbling'; size: number; offset: number }
  | { type: 'sliding'; size: number; slide: number; offset: number }
  | { type: 'session'; gap: number | 'computed' };

export interface Settings {
  shape: Shape;
  allowedLateness: number;
  purge: boolean;
  /** Of a count trigger. */
  count?: number;
  /** Of a time evictor. */
  evict?: { size: number; after: boolean };
}

export interface Firing<R> {
  key: string;
  start: number;
  end: number;
  rows: R[];
}

interface Window<R> extends Firing<R> {
  seen: number;
}

export const computedGap = ({ id }: Row) => 1 + (id % 5);

function boundsOf(shape: Shape, row: Row): [start: number, end: number][] {
  if (shape.type === 'session') return [[row.at, row.at + (shape.gap === 'computed' ? computedGap(row) : shape.gap)]];
  const step = shape.type === 'sliding' ? shape.slide : shape.size;
  const starts = Array.from({ length: shape.size }, (_, back) => row.at - back);
  return starts.filter((start) => (start - shape.offset) % step === 0).map((start) => [start, start + shape.size]);
}

/** The firings and late rows, in order. Windows that end together fire in order of key. */
export function modelWindows<R extends Row>(settings: Settings, steps: (R | Step)[]): (Firing<R> | { late: R })[] {
  const { shape, allowedLateness, purge, count, evict } = settings;
  const output: (Firing<R> | { late: R })[] = [];
  let open: Window<R>[] = [];
  let watermark = -Infinity;
  const closed = (end: number) => end - 1 + allowedLateness <= watermark;

  function fire(window: Window<R>) {
    const { key, start, end, rows } = window;
    if (rows.length === 0) return;
    const kept = rows.filter(({ at }) => !evict || rows.every((other) => other.at - at < evict.size));
    output.push({ key, start, end, rows: evict?.after ? rows : kept });
    window.rows = purge ? [] : kept;
  }

  function take(row: R, [start, end]: [number, number]): boolean {
    const parts = open.filter(
      (other) =>
        other.key === row.key &&
        (shape.type === 'session' ? other.start <= end && start <= other.end : other.start === start),
    );
    parts.sort((a, b) => a.start - b.start);
    const window = {
      key: row.key,
      start: Math.min(start, ...parts.map((part) => part.start)),
      end: Math.max(end, ...parts.map((part) => part.end)),
      rows: [...parts.flatMap((part) => part.rows), row],
      seen: parts.reduce((sum, part) => sum + part.seen, 1),
    };
    if (closed(window.end)) return false;
    open = [...open.filter((other) => !parts.includes(other)), window];
    if (count ? window.seen >= count : window.end - 1 <= watermark) {
      window.seen = 0;
      fire(window);
    }
    return true;
  }

  for (const step of [...steps, { watermark: Infinity }]) {
    if (isRow(step)) {
      const taken = boundsOf(shape, step).filter((bounds) => take(step as R, bounds));
      if (taken.length === 0 && closed(step.at + 1)) output.push({ late: step as R });
    } else if (step.watermark > watermark) {
      const ending = open.filter(({ end }) => !count && end - 1 > watermark && end - 1 <= step.watermark);
      ending.sort((a, b) => a.end - b.end || a.key.localeCompare(b.key)).forEach(fire);
      watermark = step.watermark;
      open = open.filter(({ end }) => !closed(end));
    }
  }
  return output;
}

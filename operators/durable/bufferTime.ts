import type { OperatorFunction } from 'rxjs';
import { checkCount } from '../../src/core/checks.js';
import type { Cancel } from '../../src/core/clock.js';
import { NO_TIMESTAMP } from '../../src/core/time.js';
import { FORMAT_OPTIONS } from '../../src/state/storedValues.js';
import { Buffers } from './shared/buffers.js';
import { popTimedOptions, toDuration, type SchedulerAndOptions } from './shared/options.js';
import { ownState } from './shared/state.js';
import { twin, type Arrival, type Twin, type TwinContext } from './shared/twin.js';

/**
 * RxJS's `bufferTime`, with its open buffers and their deadlines in the checkpoint.
 *
 * ```text
 * --a--#  --b-------c--|       a restart
 *    bufferTime(12)
 * -----#  ----[a,b]----([c]|)
 * ```
 *
 * A buffer has the timestamp of its last value, which no watermark overtakes. An empty one has no timestamp.
 *
 * Unlike RxJS's:
 * - Buffers that came due while the job was down leave right after the restore. No empty ones are made for that time.
 * - A job that is only suspended keeps its open buffers. One that has drained opens no more until it has another value.
 *
 * @example
 * clicks$.pipe(bufferTime(5_000, null, 100, { uid: 'batches' }));
 */
export function bufferTime<T>(bufferTimeSpan: number, ...rest: SchedulerAndOptions<T>): OperatorFunction<T, T[]>;
export function bufferTime<T>(
  bufferTimeSpan: number,
  bufferCreationInterval: number | null | undefined,
  ...rest: SchedulerAndOptions<T>
): OperatorFunction<T, T[]>;
export function bufferTime<T>(
  bufferTimeSpan: number,
  bufferCreationInterval: number | null | undefined,
  maxBufferSize: number,
  ...rest: SchedulerAndOptions<T>
): OperatorFunction<T, T[]>;
export function bufferTime<T>(bufferTimeSpan: number, ...args: unknown[]): OperatorFunction<T, T[]> {
  const options = popTimedOptions(args);
  const [interval, maxSize] = args as (number | null | undefined)[];
  return (source) =>
    twin({ name: 'bufferTime', options, known: FORMAT_OPTIONS, sources: [source] }, (ctx) => {
      // As in RxJS, a negative interval and a size of 0 mean none.
      const every = (interval ?? -1) < 0 ? undefined : toDuration('bufferCreationInterval', interval);
      const most = maxSize || Infinity;
      checkCount('maxBufferSize', most);
      return timedBuffers(
        ctx,
        new Buffers(ctx.space, options),
        toDuration('bufferTimeSpan', bufferTimeSpan),
        every,
        most,
      );
    });
}

function timedBuffers<T>(
  ctx: TwinContext<T[]>,
  buffers: Buffers<T>,
  span: number,
  every: number | undefined,
  most: number,
): Twin {
  const lastArrival = ownState<Arrival>(ctx.space, 'last arrival');
  const nextOpening = ownState<number>(ctx.space, 'next opening');
  const drained = ownState<true>(ctx.space, 'drained');
  /** One for each open buffer. */
  const deadlines: Cancel[] = [];

  function open(): void {
    buffers.open(ctx.now + span);
    awaitDeadline(ctx.now + span);
  }

  function awaitDeadline(due: number): void {
    const deadline = ctx.at(due, () => {
      while (deadlines.includes(deadline)) closeOldest();
    });
    deadlines.push(deadline);
  }

  function closeOldest(): void {
    deadlines.shift()?.();
    const timestamp = oldest()?.timestamp ?? NO_TIMESTAMP;
    ctx.emit(buffers.closeOldest(), timestamp);
    if (every === undefined && deadlines.length === 0 && !drained.value()) open();
  }

  function awaitOpening(time: number, interval: number): void {
    nextOpening.update(time);
    ctx.at(time, () => {
      open();
      awaitOpening(ctx.now + interval, interval);
    });
  }

  function start(): void {
    if (drained.value()) return;
    const saved = nextOpening.value();
    if (every !== undefined) awaitOpening(saved ?? ctx.now + every, every);
    for (const { due } of buffers.all) awaitDeadline(due as number);
    if (deadlines.length === 0 && (every === undefined || saved === undefined)) open();
  }

  function process(value: T, timestamp: number): void {
    if (drained.value()) {
      drained.clear();
      start();
    }
    buffers.add(value);
    lastArrival.update(ctx.arrival(timestamp));
    while (buffers.longest >= most) closeOldest();
  }

  /** Every buffer that has values ends in the same one. */
  function oldest(): Arrival | undefined {
    return buffers.longest > 0 ? lastArrival.value() : undefined;
  }

  function finish(): void {
    drained.update(true);
    nextOpening.clear();
    while (deadlines.length > 0) closeOldest();
  }

  return { inputs: [{ process }], start, oldest, finish };
}

import type { MonoTypeOperatorFunction, SchedulerLike, ThrottleConfig } from 'rxjs';
import { FORMAT_OPTIONS } from '../../src/state/storedValues.js';
import { popTimedOptions, toDuration, type DurableOptions } from './shared/options.js';
import { boxedState, ownState, type Held } from './shared/state.js';
import { twin } from './shared/twin.js';

/**
 * RxJS's `throttleTime`, with the end of its period, and any trailing value, in the checkpoint.
 *
 * ```text
 * -a-b--#  -c---d--|       a restart
 *    throttleTime(12)
 * -a----#  -----d--|
 * ```
 *
 * A value keeps its timestamp, and no watermark overtakes it. `leading` and `trailing` may also be among the options.
 *
 * Unlike RxJS's:
 * - A trailing value that came due while the job was down leaves right after the restore, and starts a period then.
 * - A job that is only suspended does not wait for the trailing value, but keeps it for its next run.
 *
 * @example
 * alarms$.pipe(throttleTime(3_600_000, { uid: 'pager' }));
 */
export function throttleTime<T>(
  duration: number,
  options?: ThrottleConfig & DurableOptions<NoInfer<T>>,
): MonoTypeOperatorFunction<T>;
export function throttleTime<T>(
  duration: number,
  scheduler: SchedulerLike | undefined,
  options?: ThrottleConfig & DurableOptions<NoInfer<T>>,
): MonoTypeOperatorFunction<T>;
export function throttleTime<T>(
  duration: number,
  scheduler: SchedulerLike | undefined,
  config: ThrottleConfig | undefined,
  options: DurableOptions<NoInfer<T>>,
): MonoTypeOperatorFunction<T>;
export function throttleTime<T>(duration: number, ...args: unknown[]): MonoTypeOperatorFunction<T> {
  const config = (args.length > 2 ? args.splice(1, 1)[0] : undefined) as ThrottleConfig | undefined;
  const options = { ...config, ...popTimedOptions(args) };
  const { leading = true, trailing = false } = options;
  const known = ['leading', 'trailing', ...FORMAT_OPTIONS];
  return (source) =>
    twin({ name: 'throttleTime', options, known, sources: [source] }, (ctx) => {
      const period = toDuration('its duration', duration);
      const periodEnd = ownState<number>(ctx.space, 'period end');
      const latest = boxedState<Held<T>>(ctx.space, 'latest', options);

      function process(value: T, timestamp: number): void {
        const isFirst = periodEnd.value() === undefined;
        if (isFirst && leading) ctx.emit(value, timestamp);
        else if (trailing) latest.update({ value, ...ctx.arrival(timestamp) });
        if (isFirst) throttleUntil(ctx.now + period);
      }

      function throttleUntil(end: number | undefined): void {
        periodEnd.update(end);
        if (end !== undefined) ctx.at(end, endPeriod);
      }

      function endPeriod(): void {
        const held = latest.value();
        latest.clear();
        if (held) ctx.emit(held.value, held.timestamp);
        throttleUntil(held && ctx.now + period);
      }

      return { inputs: [{ process }], start: () => throttleUntil(periodEnd.value()), oldest: () => latest.value() };
    });
}

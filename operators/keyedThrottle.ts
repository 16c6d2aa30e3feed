import type { MonoTypeOperatorFunction } from 'rxjs';
import type { Keyed } from '../src/core/keys.js';
import { throttleOperator, type ThrottleOptions } from '../src/logic/keyed/throttle.js';
import { FORMAT_OPTIONS } from '../src/state/storedValues.js';
import { TimerService } from '../src/runtime/timerService.js';
import { operatorObservable, type OperatorOptions } from './glue/operatorObservable.js';

export interface KeyedThrottleOptions<T> extends OperatorOptions, ThrottleOptions<T> {}

/**
 * `throttleTime` for each key: at most one value in each period of `duration`. With `trailing` alone it is `auditTime`.
 *
 * ```text
 * -a:1-a:2-------a:3---------------|
 *          keyedThrottle(10)
 * -a:1-----------a:3---------------|
 * -----------a:2-----------a:3-----|      { leading: false, trailing: true }
 * -a:1-------a:2-------a:3---------|      { trailing: true }
 * ```
 *
 * It holds a key, and with `trailing` its latest value, only while a period lasts. It goes by the clock, so no record
 * is late; leading results keep their timestamps, and trailing ones have none. Completion emits the trailing values at
 * once, unless a job is only suspended. Inside a job, periods and values are checkpointed under `uid`.
 *
 * @example
 * messages$.pipe(keyBy((message) => message.sender), keyedThrottle(3_000, { leading: false, trailing: true }));
 */
export function keyedThrottle<K, T>(
  duration: number,
  options: KeyedThrottleOptions<T> = {},
): MonoTypeOperatorFunction<Keyed<K, T>> {
  return (source) =>
    operatorObservable({
      name: 'keyedThrottle',
      options,
      known: ['leading', 'trailing', ...FORMAT_OPTIONS],
      sources: [source],
      create: (host) => throttleOperator(host, new TimerService(host), duration, options),
    });
}

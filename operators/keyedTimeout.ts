import type { MonoTypeOperatorFunction } from 'rxjs';
import type { Keyed } from '../src/core/keys.js';
import { silenceOperator } from '../src/logic/keyed/silence.js';
import { FORMAT_OPTIONS } from '../src/state/storedValues.js';
import type { ValueFormat } from '../src/format/slot.js';
import type { PendingTimers } from '../src/contract/operator.js';
import { TimerService } from '../src/runtime/timerService.js';
import { operatorObservable, type OperatorOptions } from './glue/operatorObservable.js';

export interface KeyedTimeoutOptions<T> extends OperatorOptions, ValueFormat<T> {
  /** What becomes of the keys that have not timed out at the end of input. Default `'drop'`. */
  readonly pendingTimers?: PendingTimers | undefined;
}

/**
 * Reports each key that has been silent for `duration`, once, with its last value. It emits nothing else.
 *
 * ```text
 * -a:1-b:1-a:2-------------b:2-|
 *         keyedTimeout(10)
 * ---------------b:1-a:2-------|
 * ```
 *
 * It keeps a key's last value, and frees the key when it times out; a new value starts the watch again. It goes by the
 * clock, so no record is late and results have no timestamp. Unlike `keyedDebounce`, it does not take the end of input
 * for silence. Inside a job the deadlines are checkpointed under `uid`, and time spent down counts as silence.
 *
 * @example
 * heartbeats$
 *   .pipe(keyBy((beat) => beat.device), keyedTimeout(5_000))
 *   .subscribe(({ key }) => console.log(`${key} is offline`));
 */
export function keyedTimeout<K, T>(
  duration: number,
  options: KeyedTimeoutOptions<T> = {},
): MonoTypeOperatorFunction<Keyed<K, T>> {
  return (source) =>
    operatorObservable({
      name: 'keyedTimeout',
      options,
      known: ['pendingTimers', ...FORMAT_OPTIONS],
      sources: [source],
      create: (host) =>
        silenceOperator(host, new TimerService(host), duration, options, options.pendingTimers ?? 'drop'),
    });
}

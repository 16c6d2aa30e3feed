import type { MonoTypeOperatorFunction } from 'rxjs';
import type { Keyed } from '../src/core/keys.js';
import { silenceOperator } from '../src/logic/keyed/silence.js';
import { FORMAT_OPTIONS } from '../src/state/storedValues.js';
import type { ValueFormat } from '../src/format/slot.js';
import { TimerService } from '../src/runtime/timerService.js';
import { operatorObservable, type OperatorOptions } from './glue/operatorObservable.js';

export interface KeyedDebounceOptions<T> extends OperatorOptions, ValueFormat<T> {}

/**
 * `debounceTime` for each key: emits a value once its key has had no newer one for `duration`.
 *
 * ```text
 * -a:1-b:1-a:2-------------b:2-|
 *        keyedDebounce(10)
 * ---------------b:1-a:2-------(b:2 |)
 * ```
 *
 * It keeps a key's latest value, and frees the key when that is emitted. It goes by the clock, so no record is late and
 * results have no timestamp; in event time, use `sessionWindows`. Completion emits what is waiting, unless a job is
 * only suspended. Inside a job, waiting values are checkpointed under `uid`, and those that came due meanwhile are
 * emitted right after the restore.
 *
 * @example
 * edits$.pipe(keyBy((edit) => edit.document), keyedDebounce(2_000));
 */
export function keyedDebounce<K, T>(
  duration: number,
  options: KeyedDebounceOptions<T> = {},
): MonoTypeOperatorFunction<Keyed<K, T>> {
  return (source) =>
    operatorObservable({
      name: 'keyedDebounce',
      options,
      known: FORMAT_OPTIONS,
      sources: [source],
      create: (host) => silenceOperator(host, new TimerService(host), duration, options, 'fire'),
    });
}

import type { OperatorFunction } from 'rxjs';
import type { Keyed } from '../src/core/keys.js';
import { MatchOperator, type AnyMatchOptions, type MatchOptions } from '../src/logic/patterns/matchOperator.js';
import type { Pattern } from '../src/logic/patterns/pattern.js';
import { FORMAT_OPTIONS } from '../src/state/storedValues.js';
import { TimerService } from '../src/runtime/timerService.js';
import { operatorObservable, type OperatorOptions } from './glue/operatorObservable.js';

export interface MatchPatternOptions<K, T, M> extends OperatorOptions, MatchOptions<K, T, M> {}

/**
 * Finds a `pattern` among the events of each key, as Flink CEP does. A match lists the events of each stage.
 *
 * ```text
 * --a--x--b---a-b--|      begin(a).followedBy(b)
 *    matchPattern
 * --------M-----M--|
 * ```
 *
 * An event waits until the watermark reaches it, so events are matched in the order of their timestamps. A record at or
 * behind the watermark goes to `lateData`. A key keeps its partial matches and their events, each event once, until
 * they finish, fail or time out; without `within` that may be never. At the end of input all that waits is matched,
 * and then all that can time out does. Inside a job this state is checkpointed under `uid`. Conditions and durations
 * may change across a restore; a change in the stages is an error while a key has partial matches.
 *
 * @example
 * const breakIn = pattern<Login>()
 *   .begin('failures').where((login) => !login.ok).times(3).consecutive()
 *   .next('success').where((login) => login.ok)
 *   .within(60_000);
 *
 * logins$.pipe(
 *   assignTimestamps((login) => login.at),
 *   keyBy((login) => login.user),
 *   matchPattern(breakIn),
 *   map(({ key, value }) => `${key} got in at ${value.success[0].at}`),
 * );
 */
export function matchPattern<K, T, M>(
  pattern: Pattern<T, M>,
  options: MatchPatternOptions<K, NoInfer<T>, NoInfer<M>> = {},
): OperatorFunction<Keyed<K, T>, Keyed<K, M>> {
  return (source) =>
    operatorObservable({
      name: 'matchPattern',
      options,
      known: ['skip', 'time', 'timedOut', 'lateData', 'maxPartialMatches', ...FORMAT_OPTIONS],
      sources: [source],
      create: (host) => new MatchOperator(host, new TimerService(host), pattern, options as AnyMatchOptions),
    });
}

import type { OperatorFunction } from 'rxjs';
import type { Keyed } from '../src/core/keys.js';
import { scanOperator, type ScanOptions } from '../src/logic/keyed/scan.js';
import { FORMAT_OPTIONS } from '../src/state/storedValues.js';
import { operatorObservable, type OperatorOptions } from './glue/operatorObservable.js';

export interface KeyedScanOptions<K, T, A> extends OperatorOptions, ScanOptions<K, T, A> {}

/**
 * `scan` for each key.
 *
 * ```text
 * --a:1---b:5---a:2---a:4---|
 *   keyedScan((sum, n) => sum + n, 0)
 * --a:1---b:5---a:3---a:7---|
 * ```
 *
 * It keeps one accumulated value for each key, until `until` accepts it or its `ttl` ends; the key then starts again
 * from the seed. Results keep the timestamps of their values, late or not, and completion adds none. Inside a job the
 * accumulated values are checkpointed under `uid`.
 *
 * @param accumulate As with `scan`, what it returns is both kept and emitted: changing it in place changes earlier results.
 * @param seed Plain data, of which each key gets its own copy, or a function that makes a seed.
 * @example
 * moves$.pipe(
 *   keyBy((move) => move.game),
 *   keyedScan((score, move) => score + move.points, 0, { until: (_score, move) => move.last, ttl: 86_400_000 }),
 * );
 */
export function keyedScan<K, T, A>(
  accumulate: (accumulated: A, value: T, key: K) => A,
  seed: A | (() => A),
  options: KeyedScanOptions<K, T, A> = {},
): OperatorFunction<Keyed<K, T>, Keyed<K, A>> {
  return (source) =>
    operatorObservable({
      name: 'keyedScan',
      options,
      known: ['until', 'ttl', 'view', ...FORMAT_OPTIONS],
      sources: [source],
      create: (host) => scanOperator(host, accumulate, seed, options),
    });
}

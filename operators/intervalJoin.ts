import type { Observable, OperatorFunction } from 'rxjs';
import type { Keyed } from '../src/core/keys.js';
import { intervalJoinOperator } from '../src/logic/joins/intervalJoin.js';
import type { IntervalOptions, JoinOptions } from '../src/logic/joins/types.js';
import { FORMAT_OPTIONS } from '../src/state/storedValues.js';
import { compareInputs } from '../src/logic/keyed/compareInputs.js';
import { TimerService } from '../src/runtime/timerService.js';
import { operatorObservable, type OperatorOptions } from './glue/operatorObservable.js';

export interface IntervalJoinOptions<K, L, R> extends OperatorOptions, IntervalOptions, JoinOptions<K, L, R> {}

/**
 * Pairs each value with those of another stream that have the same key and are close to it in event time.
 *
 * ```text
 * -a--------b----------|      one key; each value's timestamp is its frame
 * ---x--y------z-------|
 *   intervalJoin(right$, { lower: 0, upper: 4 })
 * ---ax--------bz------|
 * ```
 *
 * A pair is emitted as soon as its second value arrives, with the later of the two timestamps. A value is kept until
 * the watermark, the lower of the two streams', has passed all its possible partners. One that is behind the watermark
 * joins nothing, and goes to `lateLeft` or `lateRight`. It completes when both streams have. Inside a job, the values
 * that wait are checkpointed under `uid`, and a restore refuses them if the bounds have changed.
 *
 * @example
 * orders$.pipe(
 *   keyBy((order) => order.id),
 *   intervalJoin(payments$.pipe(keyBy((payment) => payment.orderId)), { lower: 0, upper: 900_000 }),
 *   map(({ value: [order, payment] }) => receipt(order, payment)),
 * );
 */
export function intervalJoin<K, L, R>(
  other: Observable<Keyed<K, R>>,
  options: NoInfer<IntervalJoinOptions<K, L, R>>,
): OperatorFunction<Keyed<K, L>, Keyed<K, [left: L, right: R]>> {
  return (source) =>
    operatorObservable({
      name: 'intervalJoin',
      options,
      known: ['lower', 'upper', 'lowerInclusive', 'upperInclusive', 'lateLeft', 'lateRight', ...FORMAT_OPTIONS],
      sources: [source, other],
      create: (host) => compareInputs(host, intervalJoinOperator(host, new TimerService(host), options)),
    });
}

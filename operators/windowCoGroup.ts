import type { Observable, OperatorFunction } from 'rxjs';
import type { Keyed } from '../src/core/keys.js';
import { WINDOW_JOIN_OPTIONS, windowJoinKind } from '../src/logic/joins/windowJoin.js';
import type { WindowAssigner } from '../src/logic/windows/windows.js';
import type { Windowed } from '../src/logic/windows/types.js';
import { windowOperator } from '../src/logic/windows/windowOperator.js';
import { compareInputs } from '../src/logic/keyed/compareInputs.js';
import { TimerService } from '../src/runtime/timerService.js';
import { operatorObservable } from './glue/operatorObservable.js';
import type { WindowJoinOptions } from './windowJoin.js';

/**
 * Emits, for each key and window, all the values of this stream and all those of another. Either array may be empty,
 * so outer joins can be made from it.
 *
 * ```text
 * -a--b------c------------|      one key; each value's timestamp is its frame
 * ---x---------|
 *   windowCoGroup(right$, tumblingWindows(10))
 * -------------[ab, x]----([c, ]|)
 * ```
 *
 * Time, state, late records, the end of input and restoring are as in `windowJoin`.
 *
 * @example
 * orders$.pipe(
 *   keyBy((order) => order.id),
 *   windowCoGroup(payments$.pipe(keyBy((payment) => payment.orderId)), sessionWindows(900_000)),
 *   filter(({ value: [, payments] }) => payments.length === 0),
 * );
 */
export function windowCoGroup<K, L, R>(
  other: Observable<Keyed<K, R>>,
  assigner: WindowAssigner<NoInfer<L | R>>,
  options: NoInfer<WindowJoinOptions<K, L, R>> = {},
): OperatorFunction<Keyed<K, L>, Windowed<K, [left: L[], right: R[]]>> {
  return (source) =>
    operatorObservable({
      name: 'windowCoGroup',
      options,
      known: WINDOW_JOIN_OPTIONS,
      sources: [source, other],
      create: (host) =>
        compareInputs(
          host,
          windowOperator(host, new TimerService(host), assigner, options, windowJoinKind(options, 'groups')),
        ),
    });
}

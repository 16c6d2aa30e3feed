import type { Observable, OperatorFunction } from 'rxjs';
import type { Keyed } from '../src/core/keys.js';
import type { JoinOptions } from '../src/logic/joins/types.js';
import { WINDOW_JOIN_OPTIONS, windowJoinKind } from '../src/logic/joins/windowJoin.js';
import type { WindowAssigner } from '../src/logic/windows/windows.js';
import type { FiringOptions, Windowed } from '../src/logic/windows/types.js';
import { windowOperator } from '../src/logic/windows/windowOperator.js';
import { compareInputs } from '../src/logic/keyed/compareInputs.js';
import { TimerService } from '../src/runtime/timerService.js';
import { operatorObservable, type OperatorOptions } from './glue/operatorObservable.js';

/** The options of `windowJoin` and `windowCoGroup`. */
export interface WindowJoinOptions<K, L, R> extends OperatorOptions, FiringOptions<L | R>, JoinOptions<K, L, R> {}

/**
 * Pairs each value with every value of another stream that has the same key and is in the same window.
 *
 * ```text
 * -a--b------c---------|      one key; each value's timestamp is its frame
 * ---x--------y--------|
 *   windowJoin(right$, tumblingWindows(10))
 * ------------(ax bx)--(cy|)
 * ```
 *
 * Pairs are emitted when their window fires, and a firing for a late record repeats the earlier ones. The watermark is
 * the lower of the two streams', and sessions are formed from both together. Windows keep all their values; when they
 * are freed, the end of input and restoring are as in `keyedWindow`. Records whose windows have closed go to `lateLeft`
 * or `lateRight`.
 *
 * @example
 * people$.pipe(
 *   keyBy((person) => person.id),
 *   windowJoin(auctions$.pipe(keyBy((auction) => auction.seller)), tumblingWindows(10_000)),
 * );
 */
export function windowJoin<K, L, R>(
  other: Observable<Keyed<K, R>>,
  assigner: WindowAssigner<NoInfer<L | R>>,
  options: NoInfer<WindowJoinOptions<K, L, R>> = {},
): OperatorFunction<Keyed<K, L>, Windowed<K, [left: L, right: R]>> {
  return (source) =>
    operatorObservable({
      name: 'windowJoin',
      options,
      known: WINDOW_JOIN_OPTIONS,
      sources: [source, other],
      create: (host) =>
        compareInputs(
          host,
          windowOperator(host, new TimerService(host), assigner, options, windowJoinKind(options, 'pairs')),
        ),
    });
}

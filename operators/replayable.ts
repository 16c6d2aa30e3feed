import type { Observable } from 'rxjs';
import { SourceStage, type Source } from '../src/logic/io/replayableSource.js';
import { stageObservable, type OperatorOptions } from './glue/operatorObservable.js';

export interface ReplayableOptions<T, Position> extends OperatorOptions, Source<T, Position> {}

/**
 * A source that can go on from a saved position, which is what makes a job's state exactly-once.
 *
 * ```text
 * (abc)--checkpoint--(de)--crash
 *                                 restore--(def|)
 * ```
 *
 * It pulls only as fast as `mapAsync`, sinks and `eachValue` downstream can take, and gives the event loop a turn
 * every 1,024 records. Its only state is the position of the last record, checkpointed under `uid`. When it reaches its
 * end, the job drains: every event-time timer fires.
 *
 * @example
 * replayable({
 *   uid: 'orders',
 *   async *open(lastId: number = 0) {
 *     for await (const order of database.ordersAfter(lastId)) yield { value: order, position: order.id };
 *   },
 * });
 */
export function replayable<T, Position>(options: ReplayableOptions<T, Position>): Observable<T> {
  return sourceObservable('replayable', options, ['open'], () => options);
}

/** @internal For our own sources, which have names and options of their own. `create` may throw for a bad option. */
export function sourceObservable<T, Position>(
  name: string,
  options: OperatorOptions,
  known: readonly string[],
  create: () => Source<T, Position>,
): Observable<T> {
  return stageObservable({ name, options, known, sources: [], create: (setup) => new SourceStage(setup, create()) });
}

import type { OperatorFunction } from 'rxjs';
import type { SynchronousResult } from '../src/core/callbackTypes.js';
import { mapOperator } from '../src/logic/process/map.js';
import { operatorObservable, type OperatorOptions } from './glue/operatorObservable.js';

/**
 * `map`, whose throw is a dead letter. In a stock `map`, a throw ends the stream.
 *
 * ```text
 * --'1'---'{'---'2'---|
 *   tryMap(JSON.parse)
 * --1-----------2-----|
 * --------L-----------|     dead letters
 * ```
 *
 * It keeps no state and needs no `uid`. Results keep the timestamps of their values. With no `deadLetters`, its own or
 * the job's, a throw is an error.
 *
 * @example
 * bodies$.pipe(tryMap((body) => Payment.parse(body), { deadLetters: bad$ }));
 */
export function tryMap<T, R, AtCall extends never = never>(
  project: ((value: T) => R) & SynchronousResult<R, AtCall>,
  options: OperatorOptions = {},
): OperatorFunction<T, R> {
  return (source) =>
    operatorObservable({
      name: 'tryMap',
      options,
      known: [],
      sources: [source],
      create: (host) => mapOperator(host, project),
    });
}

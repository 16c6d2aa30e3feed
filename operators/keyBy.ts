import { map, Observable, throwError, type OperatorFunction } from 'rxjs';
import { checkFunction, isObject } from '../src/core/checks.js';
import { badKey, type Keyed } from '../src/core/keys.js';
import { blame } from '../src/core/errors.js';
import { mapOperator } from '../src/logic/process/map.js';
import { defaultLetterOutput, keyings, operatorObservable, type OperatorOptions } from './glue/operatorObservable.js';
import { inputAfter } from './glue/outlet.js';

/**
 * Pairs each value with its key, for a keyed operator to follow.
 *
 * ```text
 * --ant--------bee--------ape--------|
 *          keyBy((word) => word[0])
 * --{a, ant}---{b, bee}---{a, ape}---|
 * ```
 *
 * It keeps no state, and makes no group or subscription per key. A key is a string, number, bigint, boolean or Date,
 * or an array or plain object of those, and is compared by value. A value whose key cannot be had goes to `deadLetters`:
 * its own, the job's, or those of a keyed operator straight after it.
 *
 * @example
 * orders$.pipe(keyBy((order) => [order.shop, order.customer]));
 */
export function keyBy<T, K>(
  select: (value: T) => K,
  options?: Pick<OperatorOptions, 'deadLetters'>,
): OperatorFunction<T, Keyed<K, T>> {
  const checkedSelect = (value: unknown): K => {
    try {
      const key = select(value as T);
      if (key === undefined || key === null || key !== key) throw badKey(key);
      return key;
    } catch (error) {
      throw blame('keyBy', error, 'its argument');
    }
  };
  return (source) => {
    try {
      checkFunction('its argument', select);
    } catch (error) {
      return throwError(() => blame('keyBy', error, ''));
    }
    const pair = (value: T): Keyed<K, T> => ({ key: checkedSelect(value), value });
    // Only an operator of ours can send letters. Otherwise a stock map does, or the next operator does the work itself.
    const hosted = operatorObservable<Keyed<K, T>>({
      name: 'keyBy',
      options: options ?? {},
      known: [],
      sources: [source],
      create: (host) => mapOperator(host, pair),
    });
    if (isObject(options) && Object.values<unknown>(options).some((option) => option !== undefined)) return hosted;
    const keyed = new Observable<Keyed<K, T>>((subscriber) => {
      const job = inputAfter(subscriber)?.host.job;
      const hasDefault = job?.phase === 'restoring' && defaultLetterOutput(job) !== undefined;
      return (hasDefault ? hosted : source.pipe(map(pair))).subscribe(subscriber);
    });
    keyings.set(keyed, { source, select: checkedSelect });
    return keyed;
  };
}

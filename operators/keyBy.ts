import { map, throwError, type OperatorFunction } from 'rxjs';
import { checkFunction } from '../src/core/checks.js';
import { badKey, type Keyed } from '../src/core/keys.js';
import { blame } from '../src/core/errors.js';
import { keyings } from './glue/operatorObservable.js';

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
 * or an array or plain object of those, and is compared by value.
 *
 * @example
 * orders$.pipe(keyBy((order) => [order.shop, order.customer]));
 */
export function keyBy<T, K>(select: (value: T) => K): OperatorFunction<T, Keyed<K, T>> {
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
    const keyed = source.pipe(map((value) => ({ key: checkedSelect(value), value })));
    keyings.set(keyed, { source, select: checkedSelect });
    return keyed;
  };
}

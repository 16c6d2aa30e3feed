import type { Observable } from 'rxjs';
import { checkOption, isObject } from '../src/core/checks.js';
import { StatefulError } from '../src/core/errors.js';
import type { OperatorOptions } from './glue/operatorObservable.js';
import { sourceObservable } from './replayable.js';

/**
 * `from(array)` as a replayable source. Its position is the number of items that it has emitted, so after a restore it
 * must be given the same items, with any new ones after them.
 *
 * ```text
 * replayableFrom(['a', 'b', 'c'])
 * (abc|)
 * (c|)       restored from a checkpoint after b
 * ```
 *
 * @example
 * replayableFrom(['hello', 'world'], { uid: 'words' });
 */
export function replayableFrom<T>(items: ArrayLike<T>, options: OperatorOptions = {}): Observable<T> {
  return sourceObservable<T, number>('replayableFrom', options, [], () => {
    checkOption(isObject(items) && Number.isInteger(items.length), 'its first argument', items, 'an array');
    return {
      *open(emitted = 0) {
        if (emitted > items.length) {
          const message = `the checkpoint had read ${emitted} items, and there are only ${items.length}.`;
          throw new StatefulError('SOURCE_CHANGED', `${message} Give it the same items, or start afresh.`);
        }
        while (emitted < items.length) yield { value: items[emitted], position: ++emitted };
      },
    };
  });
}

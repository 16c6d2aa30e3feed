import { Observable } from 'rxjs';
import { checkCount, checkDuration, checkKnownOptions } from '../src/core/checks.js';
import { blaming } from '../src/core/errors.js';
import { fromKeyId, toStreamKeyId, type Keyed, type KeyId } from '../src/core/keys.js';
import { inFrame } from '../src/runtime/frame.js';
import { readEntries } from '../src/state/view/entries.js';
import { EntryList } from '../src/state/view/entryList.js';
import type { ViewTarget } from '../src/state/view/target.js';
import { ViewBinding } from '../src/state/view/viewBinding.js';
import { ALL_KEYS, type ChangeObserver, type Watched } from '../src/state/view/watchers.js';
import { SchedulerClock } from './glue/schedulerClock.js';

export interface StateViewOptions {
  /** How long a read waits for a subscription, before the first or after a failure. Default 10,000 ms; may be `Infinity`. */
  readonly timeout?: number | undefined;
}

export interface EntriesOptions<K> {
  /** Begins after this key, which need not exist. For the next page, give the last key of this one. */
  readonly after?: K | undefined;
  readonly limit?: number | undefined;
}

/** Reads one state from outside its pipeline. Every value is a copy. Its functions need no `this`. */
export interface StateView<K, V> extends ViewTarget<K, V> {
  /** `undefined` if the key holds nothing. */
  readonly get: (key: K) => Promise<V | undefined>;
  /** The keys that hold anything, in order: numbers by value, then strings. It is no snapshot: the job goes on meanwhile. */
  readonly entries: (options?: EntriesOptions<K>) => AsyncGenerator<Keyed<K, V>, void>;
  /** The key's value now, and after each callback that changes it. It never completes. */
  readonly watch: (key: K) => Observable<V | undefined>;
  /** Every key, and then each change, where `undefined` means that the key is gone. It never completes. */
  readonly watchAll: () => Observable<Keyed<K, V | undefined>>;
  /** All entries in key order, once they are loaded and after each change: for a table that a page shows whole. */
  readonly watchEntries: () => Observable<readonly Keyed<K, V>[]>;
}

/**
 * Makes a view of one state, to give to that state or to `keyedScan` as `view`.
 *
 * ```text
 * --a:1---b:5---a:2---a:0---
 *   keyedScan(add, 0, { view })
 * u-1-----------3-----------    view.watch('a'), where u is undefined
 * ```
 *
 * `V` is the value of a value or reducing state, the result of an aggregating state, an array for a list, and a `Map`
 * for a map. For operator or broadcast state, `K` is `void`.
 *
 * It waits for a restore, and follows the pipeline from one subscription to the next; watchers then hear of whatever
 * differs in the restored state. What it shows may not be in a checkpoint yet. Reading refreshes no TTL.
 *
 * @example
 * const totals = stateView<string, number>();
 * orders$.pipe(keyBy(customerOf), keyedScan(add, 0, { uid: 'totals', view: totals }), checkpointable({ storage }));
 * const total = await totals.get('ada');
 */
export function stateView<K, V>(options: StateViewOptions = {}): StateView<K, V> {
  const binding = new ViewBinding(
    new SchedulerClock(),
    checked(() => timeoutOf(options)),
  );

  function watching<R>(watched: () => Watched, listen: (emit: (value: R) => void) => Listener): Observable<R> {
    return new Observable((subscriber) => {
      // With no frame, what a watcher sends on cannot pass for a result of the operator that is on the stack.
      binding.watchers.add(checked(watched), {
        ...listen((value) => inFrame(undefined, () => subscriber.next(value))),
        error: (error) => inFrame(undefined, () => subscriber.error(error)),
        add: (teardown) => subscriber.add(teardown),
      });
    });
  }

  const view: Omit<StateView<K, V>, symbol> = {
    attach: (space, name, present) => binding.attach(space, name, present),
    async get(key) {
      const id = checked(() => idOf(key));
      return binding.read((state) => {
        const storeKey = state.storeKey(id);
        return state.valueOf(storeKey, state.imageOf(storeKey)) as V | undefined;
      });
    },
    entries: (range = {}) =>
      checked(() => {
        checkKnownOptions(range, ['after', 'limit']);
        const { after, limit = Infinity } = range;
        checkCount('limit', limit, 0);
        return readEntries(binding, idOf(after), limit) as AsyncGenerator<Keyed<K, V>, void>;
      }),
    watch: (key) =>
      watching(
        () => idOf(key),
        (emit) => ({ next: (_key, value) => emit(value as V | undefined) }),
      ),
    watchAll: () =>
      watching(allKeys, (emit) => ({ next: (key, value) => emit({ key: fromKeyId(key), value } as Keyed<K, V>) })),
    watchEntries: () =>
      watching(allKeys, (emit) => {
        const list = new EntryList<K, V>();
        return { next: (key, value) => list.set(key, value as V | undefined), upToDate: () => emit(list.toArray()) };
      }),
  };
  return view as StateView<K, V>;
}

type Listener = Pick<ChangeObserver, 'next' | 'upToDate'>;

const allKeys = (): Watched => ALL_KEYS;

function timeoutOf(options: StateViewOptions): number {
  checkKnownOptions(options, ['timeout']);
  const { timeout = 10_000 } = options;
  if (timeout !== Infinity) checkDuration('timeout', timeout, 'zero or more');
  return timeout;
}

function idOf(key: unknown): KeyId | undefined {
  return key === undefined ? undefined : toStreamKeyId(key);
}

function checked<T>(work: () => T): T {
  return blaming('stateView', 'reading its arguments', work);
}

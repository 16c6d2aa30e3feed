import { afterUnwinding } from '../../core/alarm.js';
import { BigMap } from '../../core/bigMap.js';
import { SLICE, type Cancel } from '../../core/clock.js';
import type { KeyId } from '../../core/keys.js';
import { Queue } from '../../core/queue.js';
import { OPERATOR_KEY } from '../../format/slot.js';
import type { KeyWalk } from '../store.js';
import type { Image, ViewedState } from './viewedState.js';

export const ALL_KEYS = Symbol('all keys');

/** One key, all of them, or `undefined` for a state that has none. */
export type Watched = KeyId | typeof ALL_KEYS | undefined;

export interface ChangeObserver {
  next(key: KeyId, value: unknown): void;
  /** For a watcher of all keys: what it has been told adds up to the state as it was between two callbacks. */
  upToDate?(): void;
  error(error: unknown): void;
  /** Takes the function that ends the watch. It gets that before any change, at which it may already have had enough. */
  add(teardown: Cancel): void;
}

/** It remembers what it has passed on, so it can be offered any key at any time, and tells only of a difference. */
class Watcher {
  closed = false;
  catchingUp = false;
  /** Whether its observer has heard `upToDate` since the last change. */
  confirmed = false;
  readonly told = new BigMap<KeyId, Image>();
  private silent = true;

  constructor(
    readonly watched: Watched,
    readonly observer: ChangeObserver,
  ) {}

  offer(state: ViewedState, key: KeyId, image: Image): void {
    // Whoever watches one key also hears that it is empty to begin with.
    const isNews = image !== this.told.get(key) || (this.silent && this.watched !== ALL_KEYS);
    if (!isNews) return;
    this.silent = this.confirmed = false;
    if (image === undefined) this.told.delete(key);
    else this.told.set(key, image);
    this.observer.next(key, state.valueOf(key, image));
  }
}

/** The watchers of one view. Changes are noted as each callback ends, and wait in a queue until users' code can safely run. */
export class Watchers {
  private state: ViewedState | undefined;
  private readonly groups = new Map<KeyId | typeof ALL_KEYS, Set<Watcher>>();
  private readonly queue = new Queue<() => void>();
  private stopListening: Cancel | undefined;
  private cancelTurn: Cancel | undefined;
  private mailed = false;
  private delivering = false;

  add(watched: Watched, observer: ChangeObserver): void {
    const { groups, state } = this;
    const watcher = new Watcher(watched, observer);
    const name = watched ?? OPERATOR_KEY;
    const group = groups.get(name) ?? new Set();
    groups.set(name, group.add(watcher));
    observer.add(() => {
      watcher.closed = true;
      if (group.delete(watcher) && group.size === 0) groups.delete(name);
      this.listen();
    });
    if (!state) return;
    this.listen();
    this.catchUp(state, watcher);
    if (state.owner.busy || state.inCallback) this.deliverSoon(state);
    else this.deliver();
  }

  /** Turns to the state of a new subscription, or to none. What has not been delivered of the old one is void. */
  follow(state: ViewedState | undefined): void {
    this.state = undefined;
    this.listen();
    this.queue.clear();
    this.cancelTurn?.();
    this.cancelTurn = undefined;
    this.mailed = false;
    this.state = state;
    if (!state || this.groups.size === 0) return;
    this.listen();
    for (const group of this.groups.values()) for (const watcher of group) this.catchUp(state, watcher);
    this.deliverSoon(state);
  }

  /** Call it between two callbacks. */
  readonly deliver = (): void => {
    this.mailed = false;
    if (this.delivering) return;
    this.delivering = true;
    for (let step; (step = this.queue.shift() ?? this.nextConfirmation());) {
      try {
        step();
      } catch (error) {
        // A watcher's own handling of an error has thrown, which is no fault of the operator.
        queueMicrotask(() => {
          throw error;
        });
      }
    }
    this.delivering = false;
  };

  private nextConfirmation(): (() => void) | undefined {
    for (const watcher of (this.state && this.groups.get(ALL_KEYS)) ?? []) {
      if (watcher.confirmed || watcher.catchingUp) continue;
      watcher.confirmed = true;
      return () => watcher.observer.upToDate?.();
    }
    return undefined;
  }

  /** Listens to the state for just as long as anyone watches. */
  private listen(): void {
    const { state } = this;
    if (state && this.groups.size > 0) this.stopListening ??= state.onUse((key, image) => this.note(state, key, image));
    else {
      this.stopListening?.();
      this.stopListening = undefined;
    }
  }

  private note(state: ViewedState, key: KeyId, takeImage: () => Image): void {
    const watchers = [...(this.groups.get(key) ?? []), ...(this.groups.get(ALL_KEYS) ?? [])];
    if (watchers.length === 0) return;
    let tell: (watcher: Watcher) => void;
    try {
      const image = takeImage();
      tell = (watcher) => watcher.offer(state, key, image);
    } catch (error) {
      tell = ({ observer }) => observer.error(state.explain(error));
    }
    const post = (): void => {
      if (state !== this.state) return;
      for (const watcher of watchers) this.enqueue(watcher, () => tell(watcher));
      this.deliverSoon(state);
    };
    // A callback that goes through many keys may yet fail, and be undone.
    const { deadLetters } = state.owner;
    if (deadLetters) deadLetters.onSuccess(post);
    else post();
  }

  /** Offers the watcher all that it watches, in slices. */
  private catchUp(state: ViewedState, watcher: Watcher): void {
    const { clock } = state.owner;
    const keys = keysToOffer(state, watcher);
    let left = SLICE;
    let first = true;
    watcher.catchingUp = true;
    const step = (): void => {
      if (state.closed) return;
      const { done, value: key } = keys.next();
      watcher.catchingUp = !done;
      if (done) return;
      if (key !== undefined) {
        const image = state.imageOf(key);
        // At the back of the queue, so that it does not overtake older changes.
        this.enqueue(watcher, () => watcher.offer(state, key, image));
      }
      // A small table comes at once, however slow the machine.
      const hurries = first && key !== undefined;
      if (--left > 0 && (hurries || !clock.timeIsUp())) this.enqueue(watcher, step);
      else afterUnwinding(clock, resume);
    };
    const resume = (): void => {
      if (state !== this.state) return;
      left = SLICE;
      first = false;
      this.enqueue(watcher, step);
      this.deliver();
    };
    this.enqueue(watcher, step);
  }

  private enqueue(watcher: Watcher, step: () => void): void {
    this.queue.push(() => {
      try {
        if (!watcher.closed) step();
      } catch (error) {
        watcher.observer.error(error);
      }
    });
  }

  /** Right after the operator's present work. It may halt or be suspended before that, so a turn is asked for as well. */
  private deliverSoon({ owner }: ViewedState): void {
    if (owner.busy && !this.mailed) {
      this.mailed = true;
      owner.run(this.deliver);
    }
    this.cancelTurn ??= afterUnwinding(owner.clock, () => {
      this.cancelTurn = undefined;
      this.deliver();
    });
  }
}

function* keysToOffer(state: ViewedState, { watched, told }: Watcher): KeyWalk {
  if (watched !== ALL_KEYS) {
    yield state.storeKey(watched);
    return;
  }
  // After a restart, it may have been told of keys that the restored state lacks.
  let left = told.size;
  for (const key of told.keys()) {
    if (left-- === 0) break;
    yield key;
  }
  yield* state.walkKeys();
}

import { isPromiseLike } from './checks.js';

// Checkpoints are written as generators, not async functions, so that they run synchronously when all that they wait
// for is synchronous. That is what lets a job be tested with marbles.

/** A value now, or a promise of it. */
export type MaybePromise<T> = T | PromiseLike<T>;

export type Eventually<T> = MaybePromise<T> | Pending<T>;

/** A generator that yields what it waits for. */
export type Task<T = void> = Generator<unknown, T, unknown>;

type Outcome<T> = { value: T } | { error: unknown };

/** Like a promise, but it tells its listeners at once. */
export class Pending<T = void> {
  outcome: Outcome<T> | undefined;
  private listeners: ((outcome: Outcome<T>) => void)[] = [];

  resolve(value: T): void {
    this.settle({ value });
  }

  reject(error: unknown): void {
    this.settle({ error });
  }

  listen(onValue: (value: T) => void, onError: (error: unknown) => void): void {
    const listener = (outcome: Outcome<T>): void =>
      'value' in outcome ? onValue(outcome.value) : onError(outcome.error);
    if (this.outcome) listener(this.outcome);
    else this.listeners.push(listener);
  }

  finally(listener: () => void): void {
    this.listen(listener, listener);
  }

  /** Settles this one as `other` settles, unless it has settled by then. */
  follow(other: Pending<T>): void {
    other.listen(this.resolve.bind(this), this.reject.bind(this));
  }

  toPromise(): Promise<T> {
    return new Promise((resolve, reject) => this.listen(resolve, reject));
  }

  private settle(outcome: Outcome<T>): void {
    if (this.outcome) return;
    this.outcome = outcome;
    for (const listener of this.listeners.splice(0)) listener(outcome);
  }
}

/** `yield* wait(x)` is a task's `await x`. */
export function* wait<T>(value: Eventually<T>): Task<T> {
  return (yield value) as T;
}

/** Runs a task as far as it goes now, and the rest as what it waits for settles. */
export function start<T>(task: Task<T>): Pending<T> {
  const result = new Pending<T>();
  const onValue = (value: unknown): void => resume({ value });
  const onError = (error: unknown): void => resume({ error });

  function resume(outcome: Outcome<unknown>): void {
    for (;;) {
      let step: IteratorResult<unknown, T>;
      try {
        step = 'value' in outcome ? task.next(outcome.value) : task.throw(outcome.error);
      } catch (error) {
        result.reject(error);
        return;
      }
      if (step.done) {
        result.resolve(step.value);
        return;
      }
      const awaited = step.value;
      if (isPromiseLike(awaited)) {
        awaited.then(onValue, onError);
        return;
      }
      if (!(awaited instanceof Pending)) outcome = { value: awaited };
      else if (awaited.outcome) outcome = awaited.outcome;
      else {
        awaited.listen(onValue, onError);
        return;
      }
    }
  }

  onValue(undefined);
  return result;
}

import type { HostContext } from '../../contract/context.js';
import { checkCount, checkDuration, checkKnownOptions } from '../../core/checks.js';
import type { Cancel } from '../../core/clock.js';
import { show, StatefulError } from '../../core/errors.js';

export interface RetryOptions {
  /** How many times a call is made again. */
  readonly count: number;
  /** The wait before each: milliseconds, or a function of the error and the retry's number, from 1. Default 0. */
  readonly delay?: number | ((error: unknown, retry: number) => number) | undefined;
}

export interface AttemptOptions {
  /** A call that takes longer is aborted, and has failed. Each retry has this long again. */
  readonly timeout?: number | undefined;
  /** Makes a call that fails or times out again. It keeps its place meanwhile, and only its last results count. */
  readonly retry?: RetryOptions | undefined;
}

export interface CallObserver {
  readonly next: (result: unknown) => void;
  readonly error: (error: unknown) => void;
  /** `promised` is set if the call was a promise, so that no code of the user's is waiting on the stack. */
  complete(promised: boolean): void;
}

/** Starts the user's work on one value, and returns the means to abort it. */
export type Launch = (value: unknown, observer: CallObserver) => Cancel;

/** Gives each call its time limit and its retries. The observer hears only of the last attempt. */
export function withAttempts(ctx: HostContext, launch: Launch, { timeout, retry }: AttemptOptions): Launch {
  if (timeout === undefined && retry === undefined) return launch;
  if (timeout !== undefined) checkDuration('timeout', timeout);
  if (retry !== undefined) checkRetry(retry);
  const { count = 0, delay = 0 } = retry ?? {};

  return (value, observer) => {
    let cancelTimer: Cancel | undefined;
    let abort: Cancel | undefined;
    const cancel = (): void => {
      cancelTimer?.();
      abort?.();
      cancelTimer = abort = undefined;
    };

    function attempt(number: number): void {
      const results: unknown[] = [];
      let settled = false;
      const failed = (error: unknown): void => {
        if (settled) return;
        settled = true;
        ctx.run(() => retryAfter(error, number + 1));
      };
      if (timeout !== undefined) cancelTimer = ctx.clock.after(timeout, () => failed(timedOut(value, timeout)));
      abort = launch(value, {
        next: (result) => results.push(result),
        error: failed,
        complete(promised) {
          if (settled) return;
          settled = true;
          cancelTimer?.();
          for (const result of results) observer.next(result);
          observer.complete(promised);
        },
      });
      if (ctx.halted) cancel();
    }

    function retryAfter(error: unknown, number: number): void {
      cancel();
      if (number > count) {
        observer.error(error);
        return;
      }
      const wait = typeof delay === 'function' ? delay(error, number) : delay;
      checkDuration('the result of retry.delay', wait, 'zero or more');
      if (!ctx.halted) cancelTimer = ctx.clock.after(wait, () => ctx.run(() => attempt(number)));
    }

    attempt(0);
    return cancel;
  };
}

function checkRetry(retry: RetryOptions): void {
  checkKnownOptions(retry, ['count', 'delay'], 'retry');
  const { count, delay = 0 } = retry;
  checkCount('retry.count', count, 0);
  if (typeof delay !== 'function') checkDuration('retry.delay', delay, 'zero or more');
}

function timedOut(value: unknown, timeout: number): StatefulError {
  return new StatefulError(
    'ASYNC_TIMEOUT',
    `the call for ${show(value)} took over ${timeout} ms. Raise timeout, or handle slow calls inside the function.`,
  );
}

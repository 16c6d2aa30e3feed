import type { OperatorFunction } from 'rxjs';
import { FORMAT_OPTIONS } from '../../../src/state/storedValues.js';
import { Calls, type CallSettings } from './calls.js';
import { popOptions, type DurableOptions } from './options.js';
import { twin } from './twin.js';

/** The options of `mergeMap`, `concatMap`, `switchMap` and `exhaustMap`, which store the values of unfinished calls. */
export interface FlattenOptions<T> extends DurableOptions<T> {
  /**
   * What to do when a call that had emitted results before the checkpoint is made again.
   *
   * - `'skip'`: leave out as many results as it had emitted. For a stream that starts over and gives the same again.
   * - `'emit'`: emit all that it gives. For a live stream, such as a socket, a store or polling.
   *
   * Without it they are skipped, with the warning `CALL_REPEATED`.
   */
  readonly onRepeat?: 'skip' | 'emit' | undefined;
}

/** RxJS's `project`, with a signal that aborts when the call is cancelled or the operator stops. */
export type Project<T, O> = (value: T, index: number, signal: AbortSignal) => O;

export type ResultSelector<T, I, R> = (outerValue: T, innerValue: I, outerIndex: number, innerIndex: number) => R;

const KINDS = {
  mergeMap: { whenBusy: 'wait', concurrent: Infinity },
  concatMap: { whenBusy: 'wait', concurrent: 1 },
  switchMap: { whenBusy: 'cancel', concurrent: Infinity },
  exhaustMap: { whenBusy: 'drop', concurrent: 1 },
} as const;

/** `args` are `project` and then, each optional, a result selector, the concurrency of `mergeMap`, and options. */
export function flatten(name: keyof typeof KINDS, [project, ...args]: unknown[]): OperatorFunction<unknown, unknown> {
  const options: FlattenOptions<unknown> = popOptions(args);
  const select = typeof args[0] === 'function' ? args.shift() : undefined;
  const concurrent = (name === 'mergeMap' ? (args[0] ?? args[1]) : undefined) ?? KINDS[name].concurrent;
  const settings = { ...KINDS[name], concurrent, project, select, onRepeat: options.onRepeat } as CallSettings;
  return (source) =>
    twin(
      { name, options, known: ['onRepeat', ...FORMAT_OPTIONS], sources: [source] },
      (ctx) => new Calls(ctx, settings, options),
    );
}

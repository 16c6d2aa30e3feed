import { from, type Observable, type ObservableInput } from 'rxjs';
import { checkChoice, checkCount, checkFunction, isPromiseLike } from '../../../src/core/checks.js';
import type { Cancel } from '../../../src/core/clock.js';
import { show } from '../../../src/core/errors.js';
import { Queue } from '../../../src/core/queue.js';
import type { ValueFormat } from '../../../src/format/slot.js';
import type { ValueState } from '../../../src/state/types.js';
import { Relay } from '../../glue/relay.js';
import { InnerSteps } from './innerSteps.js';
import { ownState, NumberedEntries, type Held } from './state.js';
import type { Twin, TwinContext } from './twin.js';

export interface CallSettings {
  readonly project: (value: unknown, index: number, signal?: AbortSignal) => ObservableInput<unknown>;
  readonly select: ((value: unknown, result: unknown, index: number, resultIndex: number) => unknown) | undefined;
  readonly concurrent: number;
  /** For a value that arrives while calls run: it waits until fewer than `concurrent` do, cancels them, or is dropped. */
  readonly whenBusy: 'wait' | 'cancel' | 'drop';
  readonly onRepeat: 'skip' | 'emit' | undefined;
}

interface Call extends Held<unknown> {
  /** What `project` is given. It is set when the call is first made, and stays when it is made again. */
  readonly index?: number;
  /** How many results it has emitted, in all runs. */
  readonly emitted: number;
}

/** With this many values waiting for their turn, the replayable sources upstream are paused. */
const CAPACITY = 100;

/** The logic of `mergeMap` and its kin. Unlike `mapAsync`, it emits each result as it comes, so it must count them. */
export class Calls implements Twin {
  readonly inputs = [{ process: (value: unknown, timestamp: number): void => this.process(value, timestamp) }];
  readonly calls = { inFlight: (): boolean => this.running.size > 0, abort: (): void => this.abortAll() };
  private readonly unfinished: NumberedEntries<Call>;
  private readonly nextIndex: ValueState<number>;
  /** Each unfinished call is in one of these two, under its number in `unfinished`. */
  private readonly running = new Map<number, Cancel>();
  private readonly queued = new Queue<number>();

  constructor(
    private readonly ctx: TwinContext,
    private readonly settings: CallSettings,
    format: ValueFormat<unknown>,
  ) {
    checkFunction('its first argument', settings.project);
    checkCount('concurrent', settings.concurrent);
    checkChoice('onRepeat', settings.onRepeat ?? 'skip', ['skip', 'emit']);
    this.unfinished = new NumberedEntries(ctx.space, 'calls', format);
    this.nextIndex = ownState(ctx.space, 'index');
  }

  start(): void {
    for (const [id, call] of this.unfinished.all()) {
      if (call.emitted > 0 && !this.settings.onRepeat) this.warnOfRepeat(call);
      this.queued.push(id);
    }
    this.proceed();
  }

  oldest(): Call | undefined {
    return this.unfinished.oldest();
  }

  private process(value: unknown, timestamp: number): void {
    if (this.settings.whenBusy === 'drop' && this.running.size > 0) return;
    // RxJS cancels before it calls project. But a value that becomes a dead letter must have cancelled nothing.
    if (!this.ctx.host.deadLetters) this.supersede();
    this.queued.push(this.unfinished.add({ value, ...this.ctx.arrival(timestamp), emitted: 0 }));
    this.proceed();
  }

  private proceed(): void {
    const { queued, running } = this;
    const { host } = this.ctx;
    while (queued.length > 0 && running.size < this.settings.concurrent && !host.halted) {
      this.begin(queued.shift() as number);
    }
    host.setFull(queued.length >= CAPACITY);
  }

  private begin(id: number): void {
    const { project } = this.settings;
    const saved = this.unfinished.get(id);
    const index = saved.index ?? this.nextIndex.value() ?? 0;
    // A signal costs more than all else in a call, so none is made for a function that is seen not to take it.
    const aborter = project.length === 1 || project.length === 2 ? undefined : new AbortController();
    this.attempt(id, () => {
      const inner = aborter ? project(saved.value, index, aborter.signal) : project(saved.value, index);
      const results = from(inner);
      const call = { ...saved, index };
      this.supersede();
      if (saved.index === undefined) this.nextIndex.update(index + 1);
      this.unfinished.replace(id, call);
      this.subscribe(id, results, this.resultHandler(id, call, isPromiseLike(inner)), aborter);
    });
  }

  private subscribe(
    id: number,
    results: Observable<unknown>,
    next: (result: unknown) => void,
    aborter?: AbortController,
  ): void {
    const { ctx, running } = this;
    const steps = new InnerSteps(ctx, () => this.proceed());
    const step = (work: () => void): void => steps.run(() => running.has(id) && work());
    const relay = new Relay({
      next: (result) => step(() => this.attempt(id, () => next(result))),
      error: (error) => step(() => this.failed(id, error)),
      complete: () => step(() => this.completed(id)),
    });
    running.set(id, () => {
      relay.unsubscribe();
      aborter?.abort();
    });
    results.subscribe(relay);
    steps.subscribed();
    if (ctx.host.halted) this.abortAll();
  }

  private resultHandler(id: number, call: Required<Call>, isPromise: boolean): (result: unknown) => void {
    const { select, onRepeat } = this.settings;
    let count = onRepeat === 'emit' ? call.emitted : 0;
    return (result) => {
      if (++count <= call.emitted) return;
      const selected = select ? select(call.value, result, call.index, count - 1) : result;
      // A promise ends with its result, so that no checkpoint can come between the two.
      if (isPromise) this.completed(id);
      else this.unfinished.replace(id, { ...call, emitted: count });
      this.ctx.emit(selected, call.timestamp);
    };
  }

  private attempt(id: number, work: () => void): void {
    try {
      work();
    } catch (error) {
      this.failed(id, error);
    }
  }

  private completed(id: number): void {
    this.forget(id);
    this.ctx.host.deadLetters?.succeeded();
  }

  private failed(id: number, error: unknown): void {
    const { host } = this.ctx;
    if (!host.deadLetters) {
      host.fail(error);
      return;
    }
    const { value, timestamp } = this.unfinished.get(id);
    this.cancel(id);
    host.deadLetters.send(host.explain(error, `the call for ${show(value)}`), { record: value, timestamp });
  }

  private supersede(): void {
    if (this.settings.whenBusy === 'cancel') for (const id of this.running.keys()) this.cancel(id);
  }

  private forget(id: number): void {
    this.running.delete(id);
    this.unfinished.remove(id);
  }

  private cancel(id: number): void {
    const abort = this.running.get(id);
    this.forget(id);
    abort?.();
  }

  /** The calls stay in the state, for the job's next run. */
  private abortAll(): void {
    const aborts = [...this.running.values()];
    this.running.clear();
    for (const abort of aborts) abort();
  }

  private warnOfRepeat({ value, emitted }: Call): void {
    this.ctx.host.warn(
      'CALL_REPEATED',
      `the call for ${show(value)} is made again, and the first ${emitted} of its results will be left out, as it had ` +
        "emitted that many. Set onRepeat: 'skip' if it gives the same results again, or 'emit' if it is a live stream.",
    );
  }
}

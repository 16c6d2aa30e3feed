import { from, type ObservableInput } from 'rxjs';
import { checkChoice, checkCount, checkFunction, isPromiseLike } from '../../../src/core/checks.js';
import type { Cancel } from '../../../src/core/clock.js';
import { show } from '../../../src/core/errors.js';
import { Queue } from '../../../src/core/queue.js';
import type { ValueFormat } from '../../../src/format/slot.js';
import { inFrame } from '../../../src/runtime/frame.js';
import type { ValueState } from '../../../src/state/types.js';
import { Relay } from '../../glue/relay.js';
import { ownState, WaitingList, type Held } from './state.js';
import type { Twin, TwinContext } from './twin.js';

export interface CallSettings {
  readonly project: (value: unknown, index: number, signal?: AbortSignal) => ObservableInput<unknown>;
  readonly select: ((value: unknown, result: unknown, index: number, resultIndex: number) => unknown) | undefined;
  readonly concurrent: number;
  /** For a value that arrives while that many calls run: it waits, it cancels them, or it is dropped. */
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
  private readonly unfinished: WaitingList<Call>;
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
    this.unfinished = new WaitingList(ctx.space, format);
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
    const { whenBusy } = this.settings;
    if (whenBusy === 'drop' && this.running.size > 0) return;
    if (whenBusy === 'cancel') for (const id of this.running.keys()) this.cancel(id);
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
    const inner = aborter ? project(saved.value, index, aborter.signal) : project(saved.value, index);
    if (saved.index === undefined) this.nextIndex.update(index + 1);
    this.subscribe(id, { ...saved, index }, inner, aborter);
  }

  private subscribe(
    id: number,
    call: Required<Call>,
    inner: ObservableInput<unknown>,
    aborter?: AbortController,
  ): void {
    const { ctx, unfinished, running } = this;
    const { select, onRepeat } = this.settings;
    const steps = new Steps(ctx, () => this.proceed());
    const step = (work: () => void): void => steps.run(() => running.has(id) && work());
    let count = onRepeat === 'emit' ? call.emitted : 0;
    const next = (result: unknown): void => {
      if (++count <= call.emitted) return;
      const selected = select ? select(call.value, result, call.index, count - 1) : result;
      // A promise ends with its result, so that no checkpoint can come between the two.
      if (isPromiseLike(inner)) this.forget(id);
      else unfinished.replace(id, { ...call, emitted: count });
      ctx.emit(selected, call.timestamp);
    };
    const relay = new Relay({
      next: (result) => step(() => next(result)),
      error: (error) => step(() => ctx.host.fail(error)),
      complete: () => step(() => this.forget(id)),
    });
    unfinished.replace(id, call);
    running.set(id, () => {
      relay.unsubscribe();
      aborter?.abort();
    });
    if (ctx.host.halted) this.abortAll();
    else from(inner).subscribe(relay);
    steps.subscribed();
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

/**
 * Runs what one inner stream sends. While it is being subscribed to, that is part of the running callback, so that a
 * synchronous stream can be stopped midway. Anything later, or sent from within a step, is a callback of its own.
 */
class Steps {
  private phase: 'subscribing' | 'in a step' | 'later' = 'subscribing';

  constructor(
    private readonly ctx: TwinContext,
    private readonly afterCallback: () => void,
  ) {}

  run(work: () => void): void {
    if (this.phase === 'subscribing') {
      this.phase = 'in a step';
      inFrame(this.ctx.host.output, work);
      if ((this.phase as Steps['phase']) === 'in a step') this.phase = 'subscribing';
      return;
    }
    this.phase = 'later';
    this.ctx.run(() => {
      work();
      this.afterCallback();
    });
  }

  subscribed(): void {
    this.phase = 'later';
  }
}

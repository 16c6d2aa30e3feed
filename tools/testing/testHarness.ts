import type { SchedulerLike } from 'rxjs';
import { memoryStorage } from '../../src/checkpoint/memoryStorage.js';
import type { CheckpointInfo, JobOptions } from '../../src/checkpoint/options.js';
import { checkDuration, checkFunction, checkKnownOptions, checkOption } from '../../src/core/checks.js';
import { fromKeyId, toStreamKeyId } from '../../src/core/keys.js';
import { show, StatefulError } from '../../src/core/errors.js';
import { OPERATOR_KEY, type Scope } from '../../src/format/slot.js';
import type { StateSpace } from '../../src/state/stateSpace.js';
import type { Signal } from './signals.js';
import { stateOf, timersOf, type PendingTimer } from './inspect.js';
import { Run, type AnyPipeline, type InputTimes, type Pipeline } from './run.js';
import { VirtualClock } from './virtualClock.js';
import { DEFAULT_TIMEOUT, waitUntil } from './waitUntil.js';

export interface TestHarnessOptions extends Pick<JobOptions, 'backend' | 'onComplete'> {
  /** Where the clock starts. Default 0. */
  readonly now?: number | undefined;
  /** How long `settle` waits, in real time. Default 30 seconds. */
  readonly timeout?: number | undefined;
}

export interface TimedValue<T> {
  readonly value: T;
  readonly timestamp: number | undefined;
}

/** One input of a pipeline under test. It has event time from its first timestamp or watermark on. */
export interface TestInput<T> {
  send(value: T, timestamp?: number): void;
  advanceWatermark(time: number): void;
  complete(): void;
}

/** A pipeline that runs step by step. If a step makes it fail, that step throws its error. */
export class TestHarness<Inputs extends readonly unknown[], R> {
  /** One for each parameter of the pipeline. */
  readonly inputs: { readonly [Index in keyof Inputs]: TestInput<Inputs[Index]> };
  readonly warnings: StatefulError[] = [];
  private readonly allInputs: TestInput<unknown>[];
  private readonly clock: VirtualClock;
  private readonly storage = memoryStorage();
  private readonly results: TimedValue<R>[] = [];
  private outputWatermark = -Infinity;
  private savedTimes: InputTimes;
  private run: Run<R>;

  /** @internal */
  constructor(
    private pipeline: Pipeline<Inputs, R>,
    private readonly options: TestHarnessOptions,
  ) {
    checkFunction('the pipeline', pipeline);
    checkKnownOptions(options, ['now', 'timeout', 'backend', 'onComplete']);
    const { now = 0, timeout = DEFAULT_TIMEOUT } = options;
    checkTime('now', now);
    checkDuration('timeout', timeout);
    this.clock = new VirtualClock(now);
    this.allInputs = Array.from({ length: Math.max(1, pipeline.length) }, (_, index) => this.input(index));
    this.inputs = this.allInputs as typeof this.inputs;
    this.savedTimes = this.allInputs.map(() => undefined);
    this.run = this.start();
    this.runDue();
  }

  // Driving

  /** Sends a record to the first input. Give no `timestamp` if the pipeline has its own `assignTimestamps`. */
  send(value: Inputs[0], timestamp?: number): void {
    this.allInputs[0].send(value, timestamp);
  }

  /** Moves the event time of the first input to `time`. */
  advanceWatermark(time: number): void {
    this.allInputs[0].advanceWatermark(time);
  }

  /** Moves processing time on by `duration`. Each timer on the way fires at its own time. */
  advanceClock(duration: number): void {
    checkDuration('the duration', duration, 'zero or more');
    const failedBefore = this.run.failure !== undefined;
    this.clock.advance(duration);
    if (!failedBefore) this.run.throwIfFailed();
  }

  /** Ends every input. */
  complete(): void {
    this.checkRunning();
    for (const input of this.allInputs) if (!this.run.ended) input.complete();
  }

  /** Waits for the `mapAsync` calls in flight, and for a restore or a last checkpoint that is under way. */
  async settle(): Promise<void> {
    await waitUntil(() => this.run.settled, this.options.timeout ?? DEFAULT_TIMEOUT, 'testHarness');
    this.run.throwIfFailed();
  }

  /** Takes a checkpoint. It is durable when this returns, unless a sink or the backend is asynchronous. */
  checkpoint(): Promise<CheckpointInfo> {
    this.checkRunning();
    this.savedTimes = this.run.times;
    const taken = this.run.barriers.checkpoint();
    this.runDue();
    return taken;
  }

  /** Ends the job with no further checkpoint. The clock can still be moved. */
  crash(): void {
    this.run.crash();
  }

  /** Crashes the job and starts it from its last checkpoint, with new code if given. Nothing is sent again. */
  restore(pipeline: Pipeline<Inputs, R> = this.pipeline): void {
    checkFunction('the pipeline', pipeline);
    // Completion took a checkpoint of its own.
    if (this.run.completed) this.savedTimes = this.run.times;
    this.crash();
    this.pipeline = pipeline;
    this.outputWatermark = -Infinity;
    this.run = this.start();
    this.runDue();
  }

  // Looking

  /** The values that have come out since the last `take` or `takeTimed`. */
  take(): R[] {
    return this.takeTimed().map(({ value }) => value);
  }

  /** `take`, with timestamps. */
  takeTimed(): TimedValue<R>[] {
    return this.results.splice(0);
  }

  /** The watermark of the output. */
  get watermark(): number {
    return this.outputWatermark;
  }

  /** The harness's clock, for stock operators that take a scheduler. */
  get scheduler(): SchedulerLike {
    return this.clock;
  }

  /**
   * What the operator `uid` holds for `key`, by state name; with no key, its operator or broadcast state. A list is an
   * array, a map is a `Map`, and an aggregate is its accumulator. Empty and expired states are left out.
   */
  state(uid: string, key?: unknown): Record<string, unknown> {
    if (key === undefined) return stateOf(this.spaceOf(uid, 'operator'), OPERATOR_KEY);
    return stateOf(this.spaceOf(uid, 'keyed'), toStreamKeyId(key));
  }

  /** The keys that take memory in the operator `uid`, which includes those whose state has expired but is not freed. */
  keys(uid: string): unknown[] {
    return [...this.spaceOf(uid, 'keyed').store.keys()].map(fromKeyId);
  }

  /** The timers that the operator `uid` has yet to fire, earliest first. */
  timers(uid: string): PendingTimer[] {
    return timersOf(this.spaceOf(uid, 'keyed'));
  }

  private start(): Run<R> {
    const { backend, onComplete } = this.options;
    const onWarning = (warning: StatefulError): void => void this.warnings.push(warning);
    return new Run(this.pipeline as unknown as AnyPipeline<R>, {
      times: this.savedTimes,
      job: { storage: this.storage, scheduler: this.clock, backend, onComplete, onWarning },
      listener: (signal) => {
        if (signal.kind === 'record') this.results.push({ value: signal.value, timestamp: signal.timestamp });
        else if (signal.kind === 'watermark') this.outputWatermark = signal.time;
      },
    });
  }

  private input(index: number): TestInput<unknown> {
    const send = (signal: Signal): void => {
      this.checkRunning();
      this.run.send(index, signal);
      this.runDue();
    };
    return {
      send(value, timestamp) {
        if (timestamp !== undefined) checkTime('the timestamp', timestamp);
        send({ kind: 'record', value, timestamp });
      },
      advanceWatermark(time) {
        if (Math.abs(time) !== Infinity) checkTime('the watermark', time);
        send({ kind: 'watermark', time });
      },
      complete: () => send({ kind: 'complete' }),
    };
  }

  private runDue(): void {
    this.clock.advance(0);
    this.run.throwIfFailed();
  }

  private checkRunning(): void {
    this.run.throwIfFailed();
    if (!this.run.ended) return;
    throw new StatefulError('JOB_NOT_RUNNING', 'the job has ended. Call restore() first.', { operator: 'testHarness' });
  }

  private spaceOf(uid: string, scope: Scope): StateSpace {
    const members = this.run.job?.members;
    const host = members?.get(uid);
    checkOption(host !== undefined, 'uid', uid, `one of ${show([...(members?.keys() ?? [])])}`);
    const spaces = host?.stateSpaces.filter((space) => space.scope === scope) ?? [];
    if (spaces.length > 0) return spaces[0];
    const fault = scope === 'keyed' ? 'it has no keys. Call state(uid).' : 'it has no state without a key. Give a key.';
    throw new StatefulError('BAD_OPTION', fault, { operator: host?.label });
  }
}

/**
 * Runs a pipeline as a job on a virtual clock, for a test to drive and look into. Its operators need `uid`s.
 *
 * @example
 * const harness = testHarness((beats$: Observable<string>) =>
 *   beats$.pipe(keyBy((device) => device), keyedTimeout(5_000, { uid: 'offline' })),
 * );
 * harness.send('a');
 * harness.advanceClock(5_000);
 * harness.take(); // [{ key: 'a', value: 'a' }]
 */
export function testHarness<Inputs extends readonly unknown[], R>(
  pipeline: Pipeline<Inputs, R>,
  options: TestHarnessOptions = {},
): TestHarness<Inputs, R> {
  return new TestHarness(pipeline, options);
}

function checkTime(name: string, time: unknown): void {
  checkOption(Number.isFinite(time), name, time, 'milliseconds since the epoch');
}

import { defer, isObservable, Subscription, type Observable } from 'rxjs';
import { BarrierSubject } from '../../operators/barrierSubject.js';
import { checkpointable, type CheckpointableOptions } from '../../operators/checkpointable.js';
import { operatorObservable } from '../../operators/glue/operatorObservable.js';
import type { Job } from '../../src/checkpoint/job.js';
import { checkOption } from '../../src/core/checks.js';
import { StatefulError } from '../../src/core/errors.js';
import type { HostedOperator } from '../../src/contract/operator.js';
import type { OperatorHost } from '../../src/runtime/host.js';
import { outputOperator, send, type Signal } from './signals.js';

/** Builds the pipeline under test from its inputs. It is called again for each restore, as in a new process. */
export type Pipeline<Inputs extends readonly unknown[], R> = (
  ...inputs: { [Index in keyof Inputs]: Observable<Inputs[Index]> }
) => Observable<R>;

export type AnyPipeline<R> = (...inputs: Observable<never>[]) => Observable<R>;

/** For each input, its watermark, or `undefined` if it has no event time. */
export type InputTimes = readonly (number | undefined)[];

export interface RunOptions<R> {
  readonly times: InputTimes;
  /** Without them, the pipeline runs outside any job. */
  readonly job?: Omit<CheckpointableOptions, 'barriers'>;
  /** Whether the caller sends again, after a crash, what came after the checkpoint. */
  readonly replayed?: boolean;
  readonly listener: (signal: Signal<R>) => void;
}

/** One subscription to a pipeline under test, from its start or restore to its end or crash. */
export class Run<R> {
  readonly barriers = new BarrierSubject();
  job: Job | undefined;
  failure: { readonly error: unknown } | undefined;
  completed = false;
  /** By completion, an error or a crash. */
  ended = false;
  private readonly inputs: OperatorHost[][];
  private readonly inputTimes: (number | undefined)[];
  private readonly subscription = new Subscription();

  constructor(
    pipeline: AnyPipeline<R>,
    private readonly options: RunOptions<R>,
  ) {
    const { times, listener } = options;
    this.inputs = times.map(() => []);
    this.inputTimes = [...times];
    const built = pipeline(...times.map((_time, index) => this.input(index)));
    checkOption(isObservable(built), 'what the pipeline returns', built, 'an Observable');
    const output = operatorObservable({
      name: 'the test output',
      options: {},
      known: [],
      sources: [this.inJob(built)],
      create: () => outputOperator(listener),
    });
    const end = (signal: Signal<R>): void => {
      this.ended = true;
      if (signal.kind === 'error') this.failure = signal;
      else this.completed = true;
      listener(signal);
    };
    this.subscription.add(
      output.subscribe({
        error: (error: unknown) => end({ kind: 'error', error }),
        complete: () => end({ kind: 'complete' }),
      }),
    );
  }

  get times(): InputTimes {
    return [...this.inputTimes];
  }

  /** Whether a `mapAsync` has results to come. */
  get hasCallsInFlight(): boolean {
    return this.job?.hosts.some(({ halted, operator }) => !halted && operator.hasCallsInFlight?.()) ?? false;
  }

  /** Whether nothing more will happen until an input or the clock moves. */
  get settled(): boolean {
    return this.ended || (this.job?.phase === 'running' && !this.job.mailbox.interrupted && !this.hasCallsInFlight);
  }

  send(index: number, signal: Signal): void {
    const { inputTimes } = this;
    if (signal.kind === 'watermark') inputTimes[index] = Math.max(inputTimes[index] ?? -Infinity, signal.time);
    else if (signal.kind === 'record' && signal.timestamp !== undefined) inputTimes[index] ??= -Infinity;
    for (const input of [...this.inputs[index]]) send(input, signal);
  }

  crash(): void {
    this.ended = true;
    this.subscription.unsubscribe();
  }

  throwIfFailed(): void {
    if (this.failure) throw this.failure.error;
  }

  private inJob(pipeline: Observable<R>): Observable<R> {
    const { barriers, options } = this;
    if (!options.job) return pipeline;
    return defer(() => {
      this.job = barriers.job;
      return pipeline;
    }).pipe(checkpointable({ ...options.job, barriers }));
  }

  private input(index: number): Observable<never> {
    const create = (host: OperatorHost): HostedOperator => {
      const { job } = host;
      if (job && this.job && job !== this.job) {
        throw new StatefulError(
          'BAD_OPTION',
          'the pipeline has its own checkpointable. Leave it out: the test adds one.',
        );
      }
      const time = this.inputTimes[index];
      if (time !== undefined) host.wiring.whenWired(() => send(host, { kind: 'watermark', time }));
      this.inputs[index].push(host);
      const eventTime = time === undefined ? 'passes' : 'assigns';
      return { descriptor: { stateful: false, eventTime, replayable: this.options.replayed } };
    };
    return operatorObservable({ name: 'the test input', options: {}, known: [], sources: [], create });
  }
}

import { filter, merge, Subject, VirtualTimeScheduler, type Observable, type Subscription } from 'rxjs';
import {
  assignTimestamps,
  BarrierSubject,
  checkpointable,
  keyBy,
  keyedProcess,
  memoryStorage,
  sideInput,
  type StateBackend,
} from 'rxjs-stateful';
import type { Answer, Input, Operator, Scenario, Step } from '../scenario.js';
import { commonOptions, time, type CommonOptions, type Event, type Program } from './event.js';
import { intervalJoins, windowJoins } from './joins.js';
import { patterns } from './patterns.js';
import { processFunctions } from './processFunctions.js';
import { windows } from './windows.js';

type Signal = Event | Extract<Step, { do: 'watermark' }>;

const programs: Record<Operator['type'], Program<never>> = {
  keyedProcess: processFunctions,
  keyedCoProcess: processFunctions,
  connectBroadcast: processFunctions,
  broadcastProcess: processFunctions,
  keyedWindow: windows,
  windowJoin: windowJoins,
  windowCoGroup: windowJoins,
  intervalJoin: intervalJoins,
  matchPattern: patterns,
};

/** Runs a scenario on our operators, through the public interface alone. */
export async function play(scenario: Scenario, backend?: StateBackend): Promise<Answer> {
  const player = new Player(scenario, backend);
  await player.opened();
  const answer: Answer = [];
  for (const [index, step] of scenario.steps.entries()) {
    answer.push(await player.play(step, index));
    if (player.failed) break;
  }
  player.close();
  return answer;
}

class Player {
  failed = false;
  /** The operator's, then each input's: the order in which Flink's side runs what is due at one instant. */
  private readonly schedulers: VirtualTimeScheduler[];
  private readonly storage = memoryStorage();
  private readonly barriers = new BarrierSubject();
  private readonly sources: Subject<Signal>[];
  /** Each value makes the operator downstream report its watermark. */
  private readonly questions = new Subject<null>();
  private subscription: Subscription;
  private lines: string[] = [];

  constructor(
    private readonly scenario: Scenario,
    private readonly backend?: StateBackend,
  ) {
    this.sources = scenario.inputs.map(() => new Subject());
    this.schedulers = [scenario.operator, ...scenario.inputs].map(() => new VirtualTimeScheduler());
    this.jumpClock(scenario.clock);
    this.subscription = this.start();
  }

  async play(step: Step, index: number): Promise<string[]> {
    if (step.do === 'record') this.sources[step.input].next({ ...step, ids: String(index) });
    else if (step.do === 'watermark') this.sources[step.input].next(step);
    else if (step.do === 'finish') this.sources[step.input].complete();
    else if (step.do === 'restore') await this.restore(step.downtime);
    else if (step.do === 'end') for (const source of this.sources) source.complete();
    else for (let passed = 0; passed < step.by; passed++) this.jumpClock(1);

    this.jumpClock(0);
    if (step.do !== 'end') this.questions.next(null);
    return this.lines.splice(0);
  }

  /** A backend on disk opens asynchronously, and a checkpoint waits for that. */
  async opened(): Promise<void> {
    if (this.backend && !this.failed) await this.barriers.checkpoint();
  }

  close(): void {
    this.subscription.unsubscribe();
  }

  /** A checkpoint, a crash, and a new pipeline that shares only the storage with the old one. */
  private async restore(downtime: number): Promise<void> {
    const saved = this.barriers.checkpoint();
    // A checkpoint of several slices pauses between them on the job's scheduler.
    this.jumpClock(0);
    await saved;
    this.close();
    this.jumpClock(downtime);
    this.subscription = this.start();
    await this.opened();
  }

  private jumpClock(by: number): void {
    for (const scheduler of this.schedulers) scheduler.maxFrames = scheduler.frame += by;
    for (const scheduler of this.schedulers) scheduler.flush();
  }

  private start(): Subscription {
    const { scenario, storage, barriers, backend } = this;
    const [scheduler] = this.schedulers;
    const side = (which: number) =>
      merge(...scenario.inputs.flatMap((input, index) => (input.side === which ? this.stream(input, index) : [])));
    const job$ = programs[scenario.operator.type](
      scenario.operator as never,
      [side(0), side(1)],
      this.options('operator', scheduler),
    ).pipe(checkpointable({ storage, barriers, backend, scheduler, onComplete: 'drain' }));

    const witness = keyedProcess({
      processElement: (line: string | null, { timestamp, watermark }) => {
        this.lines.push(
          line === null ? `watermark ${time(watermark)}` : `${line} @${time(timestamp)} after ${time(watermark)}`,
        );
      },
    });
    return merge(job$, this.questions.pipe(sideInput()))
      .pipe(
        keyBy(() => 'all'),
        witness,
      )
      .subscribe({
        error: (error) => {
          this.failed = true;
          this.lines.push(`error ${error.code}: ${error.message}`);
        },
      });
  }

  /** A watermark step travels as a value that moves time and is then filtered out. */
  private stream(input: Input, index: number): Observable<Event> {
    const { maxOutOfOrderness, idleTimeout, partitions } = input;
    const records = filter((signal: Signal): signal is Event => signal.do === 'record');
    if (input.time === 'none') return this.sources[index].pipe(records);

    const explicit = (signal: Signal) => (signal.do === 'watermark' ? signal.at : undefined);
    return this.sources[index].pipe(
      assignTimestamps((signal) => signal.at, {
        ...this.options(`input ${index}`, this.schedulers[index + 1]),
        ...(maxOutOfOrderness === undefined ? { watermark: explicit } : { maxOutOfOrderness }),
        ...(partitions && {
          partitionBy: (signal: Signal) => signal.partition,
          partitions: Array.from({ length: partitions }, (_, partition) => partition),
        }),
        idleTimeout,
      }),
      records,
    );
  }

  private options(uid: string, scheduler: VirtualTimeScheduler): CommonOptions {
    return commonOptions(uid, scheduler, (line) => this.lines.push(line));
  }
}

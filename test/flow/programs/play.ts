import * as rx from 'rxjs';
import {
  assignTimestamps,
  BarrierSubject,
  checkpointable,
  connectBroadcast,
  fork,
  keyBy,
  keyedProcess,
  keyedScan,
  keyedWindow,
  mapAsync,
  mapState,
  memoryStorage,
  replayable,
  replayableFrom,
  sideInput,
  tumblingWindows,
  type Collector,
  type StatefulError,
} from '../../../operators/index.js';
import { turn } from '../../support/collect.js';
import {
  DEADLINE,
  isSent,
  keyOf,
  passesFilter,
  recordOf,
  sendsTo,
  WINDOW,
  type Feed,
  type Pipeline,
  type Program,
  type Step,
} from './program.js';

type Stream = rx.Observable<number>;

interface World {
  step: number;
  pipelines: PlayedPipeline[];
  readonly scheduler: rx.VirtualTimeScheduler;
  drained(index: number): boolean;
}

const valueOf = rx.map(({ value }: { value: number }) => value);

/** One of a program's pipelines, on the real operators. */
export class PlayedPipeline {
  readonly lines: string[] = [];
  /** Its errors and warnings. */
  readonly told: { step: number; code: string }[] = [];
  private readonly subjects: rx.Subject<number>[];
  private readonly logs: number[][];
  private readonly destroy = new rx.Subject<void>();
  private readonly barriers = new BarrierSubject();
  private readonly storage = memoryStorage();
  private subscription: rx.Subscription | undefined;
  private running = false;
  private hasStartedNext = false;
  private readonly onWarning = ({ code }: StatefulError) => void this.told.push({ step: this.world.step, code });

  constructor(
    private readonly spec: Pipeline,
    private readonly index: number,
    private readonly world: World,
  ) {
    this.subjects = spec.feeds.map(() => new rx.Subject());
    this.logs = spec.feeds.map(() => []);
  }

  perform({ action, feed }: Step): void {
    const record = recordOf(this.world.step);
    if (action === 'send') {
      this.logs[feed].push(record);
      this.subjects[feed].next(record);
    }
    if (action === 'end') this.subjects[feed].complete();
    if (action === 'destroy') this.destroy.next();
    if (action === 'checkpoint') this.barriers.checkpoint().catch(this.onWarning);
    if (action === 'stop') this.barriers.stop().catch(this.onWarning);
    if (action === 'crash' || action === 'restart') this.unsubscribe();
    if (action === 'start' || action === 'restart') this.start();
  }

  unsubscribe(): void {
    this.subscription?.unsubscribe();
  }

  private start(): void {
    const { spec, storage, barriers, onWarning } = this;
    const next = this.world.pipelines[this.index + 1];
    if (this.running) return;
    this.running = true;
    this.subscription = this.probed(this.through(this.merged()))
      .pipe(
        spec.job ? checkpointable({ storage, barriers, onWarning, scheduler: this.world.scheduler }) : rx.identity,
        rx.tap({ complete: () => spec.destroysNext && next?.destroy.next() }),
        rx.catchError((error) => (onWarning(error), rx.EMPTY)),
        rx.finalize(() => (this.running = false)),
      )
      .subscribe((record) => spec.sends === 'subscriber' && this.send(record));
  }

  private startNext(): void {
    if (this.hasStartedNext) return;
    this.hasStartedNext = true;
    if (!this.world.drained(this.index + 1)) this.world.pipelines[this.index + 1]?.start();
  }

  private send(record: number): void {
    for (const reader of this.world.pipelines.filter((other) => sendsTo(this.index, other.index)))
      reader.subjects[reader.spec.feeds.findIndex(({ kind }) => kind === 'bus')]?.next(record);
  }

  private options(uid: string) {
    return { uid: `${uid} of ${this.index}`, onWarning: this.onWarning, scheduler: this.world.scheduler };
  }

  private merged(): Stream {
    const { feeds, stamps, until, starts } = this.spec;
    const ends = (place: string) => (until === place ? rx.takeUntil<number>(this.destroy) : rx.identity);
    const timed = (name: string) => assignTimestamps<number>(Number, this.options(name));
    const streams = feeds.map((feed, index) =>
      this.source(feed, index).pipe(
        this.stock(feed),
        ends('each'),
        feed.sideInput ? sideInput() : rx.identity,
        ends('each, after sideInput'),
        stamps === 'each' && !feed.inherits ? timed(`time ${index}`) : rx.identity,
      ),
    );
    return rx
      .defer(() => (starts === 'subscription' && this.startNext(), rx.merge(...streams)))
      .pipe(ends('merged'), stamps === 'merged' ? timed('time') : rx.identity);
  }

  private source({ kind }: Feed, index: number): Stream {
    const [log, subject, options] = [this.logs[index], this.subjects[index], this.options(`source ${index}`)];
    if (kind === 'array') return rx.from([...log]);
    if (kind === 'history') return replayableFrom([...log], options);
    if (kind !== 'log') return subject;
    const grown = () => rx.firstValueFrom(subject.pipe(rx.map(Boolean)), { defaultValue: false });
    return replayable({
      ...options,
      async *open(position: number = 0) {
        do while (position < log.length) yield { value: log[position], position: ++position };
        while (await grown());
      },
    });
  }

  private stock({ stock }: Feed): rx.MonoTypeOperatorFunction<number> {
    if (stock === 'filter') return rx.filter(passesFilter);
    if (stock === 'share') return rx.share();
    if (stock === 'promise') return rx.mergeMap(async (record) => record);
    if (stock === 'syncInner') return rx.mergeMap((record) => rx.of(record).pipe(fork()));
    if (stock === 'asyncInner') return rx.mergeMap((record) => rx.from(Promise.resolve(record)).pipe(fork()));
    return rx.identity;
  }

  /** Operators that leave the records as they are. */
  private through(stream: Stream): Stream {
    const steps = {
      fork: fork<number>(),
      keyedScan: rx.pipe(
        keyBy(keyOf),
        keyedScan((_, record) => record, 0, this.options('scan')),
        valueOf,
      ),
      mapAsync: mapAsync(async (record: number) => record, this.options('call')),
      openRules: rx.pipe(
        keyBy(keyOf),
        connectBroadcast(rx.NEVER, {
          ...this.options('rules'),
          broadcastState: { rules: mapState() },
          processBroadcastElement() {},
          processElement: (record: number, _ctx, out: Collector<number>) => out.collect(record),
        }),
      ),
    };
    return this.spec.steps.reduce((before, step) => before.pipe(steps[step]), stream);
  }

  /** Writes down each record with its timestamp, and each timer and window with the records that waited for it. */
  private probed(stream: Stream): Stream {
    const { sends, starts, windowed } = this.spec;
    const write = (line: string) => void this.lines.push(`${this.world.step} ${line}`);
    const passed = stream.pipe(
      keyBy(keyOf),
      keyedProcess({
        ...this.options('probe'),
        state: { waiting: mapState<number, number[]>() },
        processElement: (record, { timestamp, timers, state }, out: Collector<number>) => {
          const due = timestamp! + DEADLINE;
          timers.registerEventTime(due);
          state.waiting.put(due, [...(state.waiting.get(due) ?? []), record]);
          write(`seen ${record} at ${timestamp}`);
          if (starts === 'callback') this.startNext();
          if (sends === 'callback' && isSent(this.spec, record)) this.send(record);
          out.collect(record);
          if (sends === 'callbackAfterResult') this.send(record);
        },
        onTimer(due, { key, state }) {
          write(`due ${due} key ${key}: ${state.waiting.get(due)!.join(' ')}`);
          state.waiting.remove(due);
        },
      }),
      rx.tap((record) => sends === 'tap' && this.send(record)),
    );
    if (!windowed) return passed;
    return passed.pipe(
      keyBy(keyOf),
      keyedWindow(tumblingWindows(WINDOW), { ...this.options('window'), process: (records) => [...records] }),
      rx.tap(({ key, end, value }) => write(`window ${end - 1} key ${key}: ${value.sort((a, b) => a - b).join(' ')}`)),
      rx.ignoreElements(),
    );
  }
}

/** `drainedAt` has the step at which each pipeline's time ended, after which nothing starts it again. */
export async function play(program: Program, steps: Map<number, Step>, drainedAt: number[]): Promise<PlayedPipeline[]> {
  const scheduler = new rx.VirtualTimeScheduler();
  const world: World = { step: 0, pipelines: [], scheduler, drained: (index) => drainedAt[index] < world.step };
  world.pipelines = program.pipelines.map((spec, index) => new PlayedPipeline(spec, index, world));
  for (const [number, step] of steps) {
    world.step = number;
    world.pipelines[step.pipeline].perform(step);
    for (await turn(); scheduler.actions.length > 0; await turn()) scheduler.flush();
  }
  world.step = Infinity;
  for (const pipeline of [...world.pipelines].reverse()) pipeline.unsubscribe();
  return world.pipelines;
}

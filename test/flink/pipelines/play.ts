import {
  filter,
  map,
  merge,
  Subject,
  VirtualTimeScheduler,
  type MonoTypeOperatorFunction,
  type Observable,
} from 'rxjs';
import { assignTimestamps, BarrierSubject, checkpointable, fork, memoryStorage } from 'rxjs-stateful';
import { defineOperator } from 'rxjs-stateful/extend';
import { commonOptions, time } from '../play/event.js';
import { buildNode } from './nodes.js';
import type { Item, Pipeline, PipelineAnswer, Source, Step } from './pipeline.js';

/** Without an item, it is a watermark. */
interface Signal {
  at: number;
  item?: Item;
}

const END_OF_TIME = 'watermark Infinity';

export const modes = { plain: playPlain, 'restored job': playRestored };

export type Mode = keyof typeof modes;

async function playPlain(pipeline: Pipeline): Promise<PipelineAnswer> {
  const run = new Run(pipeline);
  const steps = pipeline.steps.map((step) => run.play(step));
  run.close();
  return answerOf(pipeline, steps);
}

/** What the first run emits after its checkpoint is dropped, as by a transactional sink. The second emits it again. */
async function playRestored(pipeline: Pipeline): Promise<PipelineAnswer> {
  const { checkpoint, crash } = pipeline.restore;
  const saved = pipeline.steps.slice(0, checkpoint);
  const job = { storage: memoryStorage(), barriers: new BarrierSubject(), onComplete: 'drain' as const };
  const start = () => new Run(pipeline, (scheduler) => checkpointable({ ...job, scheduler }));

  const first = start();
  const before = saved.map((step) => first.play(step));
  const taken = job.barriers.checkpoint();
  first.settle();
  await taken;
  for (const step of pipeline.steps.slice(checkpoint, crash)) first.play(step);
  first.close();

  const second = start();
  second.endAgain(saved.filter((step) => step.ends));
  const after = pipeline.steps.slice(checkpoint).map((step) => second.play(step));
  second.close();
  return answerOf(pipeline, [...before, ...after]);
}

/** A line with no sink is an error or a warning. Flink gives none, so it shows at every sink. */
interface Line {
  sink?: string;
  text: string;
}

function answerOf({ sinks }: Pipeline, steps: Line[][]): PipelineAnswer {
  const linesOf = (stream: string) =>
    steps.map((lines) => lines.filter(({ sink = stream }) => sink === stream).map(({ text }) => text));
  return Object.fromEntries(sinks.map(({ stream }) => [stream, linesOf(stream)]));
}

/** One subscription to a pipeline, which is built on the public interface alone. */
class Run {
  private readonly scheduler = new VirtualTimeScheduler();
  private readonly sources = new Map<string, Subject<Signal>>();
  private readonly lines: Line[] = [];
  private readonly subscription;

  constructor(pipeline: Pipeline, job?: (scheduler: VirtualTimeScheduler) => MonoTypeOperatorFunction<Line>) {
    const lines$ = this.build(pipeline);
    this.subscription = (job ? lines$.pipe(job(this.scheduler)) : lines$).subscribe({
      next: (line) => this.lines.push(line),
      error: (error) => this.lines.push({ text: `error ${error.code}: ${error.message}` }),
    });
  }

  play({ source, records, watermark, ends }: Step): Line[] {
    const signals = this.sources.get(source)!;
    for (const { at, ...item } of records) signals.next({ at, item });
    if (watermark !== undefined) signals.next({ at: watermark });
    if (ends) signals.complete();
    this.settle();
    return this.lines.splice(0);
  }

  /** After a restore. The sinks behind these sources end again, and anything else counts towards the next step. */
  endAgain(endings: Step[]): void {
    const lines = endings.flatMap((step) => this.play(step));
    this.lines.push(...lines.filter(({ text }) => text !== END_OF_TIME));
  }

  /** Long work pauses on the scheduler. */
  settle(): void {
    this.scheduler.maxFrames = this.scheduler.frame;
    this.scheduler.flush();
  }

  close(): void {
    this.subscription.unsubscribe();
  }

  private build({ sources, nodes, sinks }: Pipeline): Observable<Line> {
    const reads = [...nodes.flatMap((node) => node.inputs), ...sinks.map((sink) => sink.stream)];
    const streams: Record<string, Observable<Item>> = {};
    const add = (name: string, items$: Observable<Item>) =>
      (streams[name] = reads.indexOf(name) < reads.lastIndexOf(name) ? items$.pipe(fork()) : items$);

    for (const source of sources) add(source.name, this.source(source));
    for (const node of nodes) {
      const inputs = node.inputs.map((input) => streams[input]);
      const { main, ...sides } = buildNode(node, inputs, this.options(node.name));
      add(node.name, main);
      // A side output can have several readers as it is.
      for (const [side, items$] of Object.entries(sides)) streams[`${node.name}.${side}`] = items$;
    }
    return merge(...sinks.map(({ stream }) => streams[stream].pipe(this.sink(stream))));
  }

  private source({ name, maxOutOfOrderness }: Source): Observable<Item> {
    const signals = new Subject<Signal>();
    this.sources.set(name, signals);
    const watermark = ({ at, item }: Signal) => (item ? undefined : at);
    return signals.pipe(
      assignTimestamps((signal) => signal.at, {
        ...this.options(name),
        ...(maxOutOfOrderness === undefined ? { watermark } : { maxOutOfOrderness }),
      }),
      map((signal) => signal.item),
      filter((item) => item !== undefined),
    );
  }

  private sink(sink: string) {
    return defineOperator<[Item], Line>({
      name: 'sink',
      options: this.options(`sink of ${sink}`),
      create: (ctx) => ({
        inputs: [{ process: ({ key, value }, at) => ctx.emit({ sink, text: `${key}: ${value} @${time(at)}` }) }],
        onWatermark: (watermark) => ctx.emit({ sink, text: `watermark ${time(watermark)}` }),
        finish: () => ctx.emit({ sink, text: END_OF_TIME }),
      }),
    });
  }

  private options(uid: string) {
    return commonOptions(uid, this.scheduler, (text) => this.lines.push({ text }));
  }
}

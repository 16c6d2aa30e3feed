import { memoryStorage } from '../../src/checkpoint/memoryStorage.js';
import type { Diagram, Marble } from './diagram.js';
import type { Signal } from './signals.js';
import { Run, type AnyPipeline, type InputTimes } from './run.js';
import { snapshot } from './values.js';

/** Stands for replayable sources: it keeps what was sent since the last barrier, to send it again after a crash. */
export class Player {
  private readonly storage = memoryStorage();
  private run: Run<unknown>;
  private saved: { readonly times: InputTimes; readonly watermark: number; readonly ends: [number, Signal][] };
  private sinceBarrier: [input: number, signal: Signal][] = [];
  private watermark = -Infinity;

  constructor(
    private readonly pipeline: AnyPipeline<unknown>,
    private readonly diagram: Diagram,
    private readonly listener: (signal: Signal) => void,
  ) {
    const times = diagram.inputs.map((marbles) => (marbles.some(showsTime) ? -Infinity : undefined));
    this.saved = { times, watermark: -Infinity, ends: [] };
    this.run = this.start();
  }

  send(input: number, signal: Signal): void {
    if (signal.kind === 'error') this.run.send(input, { kind: 'error', error: new Error('the input failed') });
    else {
      this.sinceBarrier.push([input, signal]);
      this.run.send(input, signal);
    }
  }

  barrier(): void {
    if (this.run.ended) return;
    const ends = [...this.saved.ends, ...this.sinceBarrier.filter(([, signal]) => signal.kind === 'complete')];
    this.saved = { times: this.run.times, watermark: this.watermark, ends };
    this.sinceBarrier = [];
    this.run.barriers.next();
  }

  /** A job that has completed has nothing left to lose. */
  crash(): void {
    if (this.run.completed) return;
    this.run.crash();
    this.watermark = this.saved.watermark;
    this.run = this.start();
    for (const [input, signal] of [...this.saved.ends, ...this.sinceBarrier]) this.run.send(input, signal);
  }

  stop(): void {
    this.run.crash();
  }

  private start(): Run<unknown> {
    const job = this.diagram.job && { storage: this.storage };
    return new Run(this.pipeline, {
      times: this.saved.times,
      job,
      replayed: true,
      listener: (signal) => this.see(signal),
    });
  }

  private see(signal: Signal): void {
    if (signal.kind === 'watermark') {
      // A restored job announces the watermark of its checkpoint, which has been shown.
      if (signal.time <= this.watermark) return;
      this.watermark = signal.time;
    }
    this.listener(signal.kind === 'record' ? snapshot(signal) : signal);
  }
}

function showsTime({ event }: Marble): boolean {
  return event.kind === 'watermark' || (event.kind === 'record' && event.timestamp !== undefined);
}

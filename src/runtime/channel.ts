import type { Output } from '../contract/context.js';
import { NO_TIMESTAMP } from '../core/time.js';
import type { CombinedPart } from '../core/watermarkCombiner.js';
import { ambient } from './frame.js';

export interface Sink {
  next(value: unknown): void;
  error(error: unknown): void;
  complete(): void;
}

export const NOWHERE: Sink = { next: () => undefined, error: () => undefined, complete: () => undefined };

/** How a channel ends. `exhausted` means that its data came from replayable sources that reached their end. */
export type Ending = { readonly error: unknown } | { readonly exhausted: boolean };

/** An operator's host, as a vertex of the graph that channels and links make. */
export interface Vertex {
  readonly busy: boolean;
  readonly inputs: readonly Receiver[];
  readonly output: Channel;
  /** The subscriptions to its side outputs. */
  readonly branches: readonly Channel[];
  updatePressure(): void;
  close(): void;
}

/** An input, as the channels that are linked to it see it. */
export interface Receiver {
  readonly host: Vertex;
  readonly links: readonly Link[];
  readonly rules: boolean;
  readonly requestsPause: boolean;
  markTimed(link: Link): void;
  timeArrived(link: Link, watermark: number, idle: boolean): void;
  channelClosed(link: Link): void;
  unlink(link: Link): void;
}

export interface Link {
  readonly channel: Channel;
  readonly input: Receiver;
  /** The channel's time as it has reached the input. Absent while the channel has no event time. */
  progress: CombinedPart | undefined;
}

/** What travels beside the values of one subscription: time downstream, and back-pressure upstream. */
export class Channel implements Output {
  /** The operator that writes to it. A side output has none until its owner is subscribed to. */
  owner: Vertex | undefined;
  /** Replaced, never changed in place, because links come and go while a watermark is handed along them. */
  links: readonly Link[] = [];
  /** Of the record being emitted. */
  timestamp = NO_TIMESTAMP;
  records = 0;
  watermark = -Infinity;
  timed = false;
  idle = false;
  ending: Ending | undefined;
  closed = false;

  constructor(readonly sink: Sink) {}

  /** Whether any input downstream asks for a pause. */
  get backPressured(): boolean {
    return this.links.some((link) => link.input.requestsPause);
  }

  get exhausted(): boolean {
    return this.ending !== undefined && 'exhausted' in this.ending && this.ending.exhausted;
  }

  /** Emits while its owner is running, when it is already the frame. */
  emit(value: unknown, timestamp: number): void {
    this.records++;
    this.timestamp = timestamp;
    this.sink.next(value);
  }

  /** Emits from outside this channel's own frame. */
  send(value: unknown, timestamp: number): void {
    const outer = ambient.frame;
    ambient.frame = this;
    this.timestamp = timestamp;
    try {
      this.sink.next(value);
    } finally {
      ambient.frame = outer;
    }
  }

  markTimed(): void {
    if (this.timed) return;
    this.timed = true;
    for (const link of this.links) link.input.markTimed(link);
  }

  advance(watermark: number): void {
    if (watermark <= this.watermark) return;
    this.watermark = watermark;
    for (const link of this.links) link.input.timeArrived(link, watermark, this.idle);
  }

  setIdle(idle: boolean): void {
    if (idle === this.idle) return;
    this.idle = idle;
    for (const link of this.links) link.input.timeArrived(link, -Infinity, idle);
  }

  /** No infinite watermark is sent, because `concat` may have more to follow. */
  end(ending: Ending): void {
    if (this.ending ?? this.closed) return;
    this.ending = ending;
    const outer = ambient.frame;
    ambient.frame = this;
    try {
      if ('error' in ending) this.sink.error(ending.error);
      else this.sink.complete();
    } finally {
      ambient.frame = outer;
      this.close();
    }
  }

  /** Unlinks at any teardown, or time downstream would stop for ever. */
  close(): void {
    this.closed = true;
    for (const link of this.links) link.input.channelClosed(link);
  }
}

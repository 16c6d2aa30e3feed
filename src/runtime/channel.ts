import type { Output } from '../contract/context.js';
import type { OperatorDescriptor } from '../contract/operator.js';
import { NO_TIMESTAMP } from '../core/time.js';
import type { CombinedPart } from '../core/watermarkCombiner.js';
import { ambient, type SharedFrame } from './frame.js';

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
  readonly job: { readonly host: Vertex } | undefined;
  readonly descriptor: OperatorDescriptor;
  /** Of the record or event timer that it is processing. */
  readonly timestamp: number;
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
  readonly timed: boolean;
  readonly requestsPause: boolean;
  markTimed(link: Link): void;
  timeArrived(link: Link, watermark: number, idle: boolean): void;
  channelClosed(link: Link): void;
  unlink(link: Link): void;
}

export interface Link {
  readonly channel: Channel;
  readonly input: Receiver;
  /** Whether the input has subscribed to the channel. If not, it has only met its records, through a Subject. */
  readonly direct: boolean;
  /** The channel's time as it has reached the input. Absent while the channel has no event time. */
  progress: CombinedPart | undefined;
}

/**
 * Where a channel's subscription leads, past any stock operators: to an input, to an observer that takes errors and
 * completion too and so may pass the whole stream on, as `share` does, or to one that only consumes values.
 */
export type Outlet = Sink | 'forwarder' | 'consumer';

/** What travels beside the values of one subscription: time downstream, and back-pressure upstream. */
export class Channel implements Output, SharedFrame {
  /** The operator that writes to it. A side output has none until its owner is subscribed to. */
  owner: Vertex | undefined;
  /** Replaced, never changed in place, because links come and go while a watermark is handed along them. */
  links: readonly Link[] = [];
  /** Of the last record that it began to emit. */
  timestamp = NO_TIMESTAMP;
  /** `'offered'` while it emits a record, and `'taken'` once one in the same job has it. */
  stage: 'silent' | 'offered' | 'taken' = 'silent';
  records = 0;
  watermark = -Infinity;
  timed = false;
  /** Told when it gains event time. */
  onTimed: (() => void) | undefined;
  idle = false;
  ending: Ending | undefined;
  closed = false;
  /** Takes its records while the callback that emits them may yet be undone. */
  divert: ((value: unknown, timestamp: number) => void) | undefined;

  constructor(
    readonly sink: Sink,
    readonly outlet: Outlet = 'consumer',
    /** Whether exactly one stock operator stands before the outlet. */
    readonly oneStepAway = false,
  ) {}

  /** Whether any input downstream asks for a pause. */
  get backPressured(): boolean {
    return this.links.some((link) => link.input.requestsPause);
  }

  get stateful(): boolean {
    return this.owner?.descriptor.stateful === true;
  }

  get exhausted(): boolean {
    return this.ending !== undefined && 'exhausted' in this.ending && this.ending.exhausted;
  }

  /** Emits while its owner is running, when it is already the frame. */
  emit(value: unknown, timestamp: number): void {
    if (this.divert !== undefined) {
      this.divert(value, timestamp);
      return;
    }
    this.records++;
    this.timestamp = timestamp;
    this.stage = 'offered';
    this.sink.next(value);
    this.stage = 'silent';
  }

  /** Emits from outside this channel's own frame. */
  send(value: unknown, timestamp: number): void {
    const outer = ambient.frame;
    ambient.frame = this;
    this.timestamp = timestamp;
    this.stage = 'offered';
    try {
      this.sink.next(value);
    } finally {
      this.stage = 'silent';
      ambient.frame = outer;
    }
  }

  markTimed(): void {
    if (this.timed) return;
    this.timed = true;
    for (const link of this.links) link.input.markTimed(link);
    this.onTimed?.();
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

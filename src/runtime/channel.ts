import { ambient, NO_TIMESTAMP } from './frame.js';
import type { Link } from './input.js';
import type { Stage } from './host.js';

export interface Sink {
  next(value: unknown): void;
  error(error: unknown): void;
  complete(): void;
}

export const NOWHERE: Sink = { next: () => undefined, error: () => undefined, complete: () => undefined };

/** How a channel ends. `exhausted` means that its data came from replayable sources that reached their end. */
export type Ending = { readonly error: unknown } | { readonly exhausted: boolean };

/** What travels beside the values of one subscription: time downstream, and back-pressure upstream. */
export class Channel {
  /** The operator that writes to it. A side output has none until its owner is subscribed to. */
  owner: Stage | undefined;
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
  get pressed(): boolean {
    return this.links.some((link) => link.input.pressing);
  }

  get exhausted(): boolean {
    return this.ending !== undefined && 'exhausted' in this.ending && this.ending.exhausted;
  }

  /** Emits in its owner's turn. */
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
    for (const link of this.links) link.input.markTimed();
  }

  advance(watermark: number): void {
    if (watermark <= this.watermark) return;
    this.watermark = watermark;
    for (const link of this.links) link.input.watermarkArrived(link, watermark);
  }

  setIdle(idle: boolean): void {
    if (idle === this.idle) return;
    this.idle = idle;
    for (const link of this.links) link.input.idlenessArrived(link, idle);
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

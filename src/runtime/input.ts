import { StatefulError } from '../core/errors.js';
import { Channel, NOWHERE } from './channel.js';
import { ambient, LOST_TIMESTAMP, NO_TIMESTAMP, type Frame } from './frame.js';
import { downstreamOf } from './graph.js';
import { Rota } from './roundRobin.js';
import type { Stage } from './host.js';
import type { Turn } from './mailbox.js';

/** One channel as one input sees it. */
export interface Link {
  readonly channel: Channel;
  readonly input: Input;
  watermark: number;
  idle: boolean;
  /** False while a channel that was idle is behind the input's watermark: it holds nothing back until it catches up. */
  aligned: boolean;
}

/** Whether a record is on its way along it. */
export function isFeeding({ channel }: Link): boolean {
  return channel.owner?.busy === true;
}

export interface InputOptions {
  /** The user's callback that records run, for errors. */
  readonly callback?: string;
  /** Rules need no event time, and need not come from a replayable source. */
  readonly rules?: boolean;
}

/** The frame of what comes through `sideInput`. */
export const SIDE_INPUT = /* @__PURE__ */ new Channel(NOWHERE);

/** An operator's subscription to one source. It combines the channels linked to it as Flink's watermark valve does. */
export class Input {
  links: readonly Link[] = [];
  records = 0;
  watermark = -Infinity;
  /** Whether event time has ever been linked to it. */
  timed = false;
  idle = false;
  ended = false;
  /** Whether it still holds time back although it has ended. */
  departing = false;
  /** Whether it ended because replayable sources reached their end. */
  exhausted = false;
  /** Whether it asks upstream for a pause. */
  pressing = false;
  /** Unsubscribes from the source. */
  cancel: (() => void) | undefined;
  /** Whether it takes `{ key, value }`. */
  keyed = false;
  /** Set when the `keyBy` just before a keyed input is fused into it, so that records arrive bare. */
  selectKey: ((value: unknown) => unknown) | undefined;
  readonly callback: string;
  readonly rules: boolean;
  private readonly turn: Turn;
  private full = false;
  private readonly rota = new Rota(isFeeding);
  private readonly met = new WeakSet<Channel>();
  private lastMet = SIDE_INPUT;
  private everLinked = false;
  private cutShort = false;

  constructor(
    readonly stage: Stage,
    readonly process: (value: never, timestamp: number) => void,
    { callback = 'a callback', rules = false }: InputOptions,
  ) {
    this.turn = stage.turn;
    this.callback = callback;
    this.rules = rules;
  }

  next(value: unknown): void {
    const { turn } = this;
    const { frame } = ambient;
    const timestamp = frame === this.lastMet ? frame.timestamp : this.timestampIn(frame);
    if (timestamp === LOST_TIMESTAMP || !turn.free) {
      this.receiveWithCare(value, timestamp);
      return;
    }
    const outer = turn.enter();
    try {
      this.receive(value, timestamp);
    } finally {
      turn.leave(outer);
    }
  }

  /** The rare cases are kept apart, because V8 inlines only so much code. */
  private receiveWithCare(value: unknown, timestamp: number): void {
    const { stage } = this;
    if (timestamp === LOST_TIMESTAMP && stage.usesEventTime && !this.rules) stage.refuse(lostRecord());
    else stage.run(() => this.receive(value, timestamp));
  }

  private receive(value: unknown, timestamp: number): void {
    this.records++;
    this.turn.timestamp = timestamp;
    try {
      this.process(value as never, timestamp);
    } catch (error) {
      this.turn.fail(error, this.callback);
    }
  }

  error(error: unknown): void {
    this.stage.run(() => this.stage.fail(error));
  }

  complete(): void {
    const { frame } = ambient;
    // A channel behind share() that has sent no record is first met at its end.
    if (!this.everLinked && frame instanceof Channel && frame.exhausted) this.link(frame);
    const cutShort = this.cutShort || this.links.some(({ channel }) => this.isCutShort(channel));
    const exhausted = this.everLinked && !cutShort;
    this.stage.run(() => {
      if (this.ended) return;
      this.ended = true;
      this.exhausted = exhausted;
      this.stage.inputEnded();
    });
  }

  /** Says that the operator can take no more for now, which pauses our sources upstream. */
  setFull(full: boolean): void {
    if (full === this.full) return;
    this.full = full;
    this.updatePressure();
  }

  updatePressure(): void {
    const pressing = this.full || this.stage.paused;
    if (pressing === this.pressing) return;
    this.pressing = pressing;
    for (const { channel } of this.rota.order(this.links)) channel.owner?.updatePressure();
  }

  link(channel: Channel): void {
    const link = { channel, input: this, watermark: channel.watermark, idle: channel.idle, aligned: !channel.idle };
    this.links = [...this.links, link];
    channel.links = [...channel.links, link];
    this.everLinked = true;
    if (channel.timed) this.markTimed();
    if (this.pressing) channel.owner?.updatePressure();
    this.combine();
  }

  unlink(link: Link): void {
    if (!this.links.includes(link)) return;
    const { channel } = link;
    this.links = this.links.filter((other) => other !== link);
    channel.links = channel.links.filter((other) => other !== link);
    this.cutShort ||= this.isCutShort(channel);
    if (this.pressing) channel.owner?.updatePressure();
    if (this.links.some((other) => other.channel.timed && !other.channel.closed)) this.combine();
  }

  channelClosed(link: Link): void {
    const { job, halted } = this.stage;
    const { timed, exhausted } = link.channel;
    if (!job || halted || !timed || this.links.length === 1 || job.drains(exhausted)) this.unlink(link);
    else job.departures.add(() => this.unlink(link));
  }

  markTimed(): void {
    this.timed = true;
    if (this.stage.followsInputTime) this.stage.markTimed();
  }

  watermarkArrived(link: Link, watermark: number): void {
    link.watermark = watermark;
    if (this.links.length === 1 && link.aligned) {
      if (watermark <= this.watermark) return;
      this.watermark = watermark;
      this.stage.timeChanged();
      return;
    }
    link.aligned ||= !link.idle && watermark >= this.watermark;
    this.combine();
  }

  idlenessArrived(link: Link, idle: boolean): void {
    link.idle = idle;
    link.aligned = !idle && link.watermark >= this.watermark;
    // Like Flink, let all-idle release the highest watermark only if this channel was holding time back.
    this.combine(link.watermark >= this.watermark);
  }

  /** The minimum over the aligned channels; the maximum over all once every one is idle. */
  private combine(mayFlush = true): void {
    let lowest: number | undefined;
    let highest: number | undefined;
    let active = false;
    for (const link of this.links) {
      if (!link.channel.timed) continue;
      active ||= !link.idle;
      highest = Math.max(highest ?? -Infinity, link.watermark);
      if (link.aligned) lowest = Math.min(lowest ?? Infinity, link.watermark);
    }
    if (highest === undefined) return;
    const watermark = Math.max(this.watermark, (active || !mayFlush ? lowest : highest) ?? -Infinity);
    if (watermark === this.watermark && this.idle === !active) return;
    this.watermark = watermark;
    this.idle = !active;
    this.stage.timeChanged();
  }

  private isCutShort(channel: Channel): boolean {
    return !channel.exhausted && (channel.timed || !this.timed);
  }

  private timestampIn(frame: Frame): number {
    if (frame instanceof Channel) {
      if (frame !== SIDE_INPUT && !this.met.has(frame)) this.meet(frame);
      this.lastMet = frame;
      return frame.timestamp;
    }
    // What is sent during a subscription, as by startWith, cannot have been overtaken.
    if (frame !== undefined || this.rules) return NO_TIMESTAMP;
    if (this.turn.job?.replayed) this.stage.refuse(lostRecord());
    return this.timed ? LOST_TIMESTAMP : NO_TIMESTAMP;
  }

  /** The first record from a channel. One behind `share`, `concat` or a Subject could not be linked until now. */
  private meet(channel: Channel): void {
    this.met.add(channel);
    if (channel.owner && downstreamOf(this.stage).has(channel.owner)) return;
    for (const { job } of downstreamOf(this.stage, (stage) => !stage.job)) job?.checkOrigin(channel);
    if (this.rules || channel.closed || this.links.some((link) => link.channel === channel)) return;

    const watermark = Math.max(this.watermark, this.stage.followsInputTime ? this.stage.watermark : -Infinity);
    if (channel.timestamp <= watermark && channel.timestamp > channel.watermark) {
      this.stage.warn(
        'LINKED_LATE',
        'a stream joined this input only with its first record, which was already behind the watermark. ' +
          'Use fork() in place of share(), and merge streams from the start, so that time waits for each of them.',
      );
    }
    this.link(channel);
    // concat subscribes to the next source while the one before is still completing.
    for (const link of this.links) if (link.channel.ending && link.channel !== channel) this.unlink(link);
  }
}

function lostRecord(): StatefulError {
  return new StatefulError(
    'RECORD_OUT_OF_BAND',
    'a record arrived outside the flow of time and checkpoints, which may have overtaken it. Replace an asynchronous ' +
      'stock operator (delay, observeOn, mergeMap of a promise) with mapAsync, or mark a stream that is ' +
      'deliberately neither timed nor replayed with sideInput().',
  );
}

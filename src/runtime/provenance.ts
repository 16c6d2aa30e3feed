import { StatefulError, twoCopies } from '../core/errors.js';
import { hasTimestamp, LOST_TIMESTAMP, NO_TIMESTAMP } from '../core/time.js';
import { Channel, type Link, type Receiver } from './channel.js';
import { ambient, END_OF_SIDE_INPUT, SIDE_INPUT, type Frame, type SharedFrame } from './frame.js';
import { downstreamOf } from './graph.js';
import type { InputHost } from './inputHost.js';
import { Wiring } from './wiring.js';

/**
 * Decides what one input may conclude from the frame: a record's timestamp, whether a job can replay the record, and
 * whether the end of the stream is the end of time. In doubt it refuses or warns, and a job suspends.
 */
export class Provenance {
  /** Whether the input has had data that did not come from its job's own operators, or from a job that is piped into it. */
  private hasLiveData = false;
  /** It outlasts the links, because `merge` completes only after it has unsubscribed from its last stream. */
  private readonly channels = new WeakSet<Channel>();
  private cutShort = false;
  private hasBorrowed = false;

  constructor(
    private readonly input: Receiver,
    private readonly host: InputHost,
  ) {}

  // Records

  /** Whether the records that `channel` emits need no look but at their timestamps. */
  trusts(channel: Channel): boolean {
    const { job } = this.host;
    return job === undefined || channel.owner?.job === job;
  }

  /** The timestamp of a record that arrives under `frame`. It refuses a record that would make a result wrong. */
  timestampIn(frame: Frame): number {
    const { host, input } = this;
    if (host.watermark === Infinity && host.descriptor.eventTime === 'assigns') this.warnOfEndedTime();
    if (frame instanceof Channel) {
      if (!this.trusts(frame)) this.admitFromOutside(frame);
      return frame.stage === 'silent' ? this.borrowedTimestamp(frame) : frame.timestamp;
    }
    // What is sent during the subscription, as by startWith, comes in each run and cannot have been overtaken.
    if (typeof frame === 'object' && frame.wiring === host.wiring) return NO_TIMESTAMP;
    this.noteLiveRecord();
    if (frame === SIDE_INPUT || frame === END_OF_SIDE_INPUT || input.rules) return NO_TIMESTAMP;
    if (frame && isForeign(frame)) this.admitFromOtherCopy(frame);
    else if (host.job?.replayed && !(frame && this.descendsFromJob)) host.refuse(lostRecord());
    return input.timed && !frame ? LOST_TIMESTAMP : NO_TIMESTAMP;
  }

  /** Whether one of the job's own operators or side inputs is on the stack. */
  private get descendsFromJob(): boolean {
    const { job } = this.host;
    return job !== undefined && (job.sideInputDepth > 0 || job.mailbox.busy);
  }

  /** An error counts too, because it may stand for a record that a stock operator threw on. */
  errorArrived(): void {
    const { frame } = ambient;
    if (!(frame instanceof Channel && this.trusts(frame))) this.noteLiveRecord();
  }

  /** An operator outside the job proves nothing, unless the job's own record has set it going in the same call. */
  private admitFromOutside(channel: Channel): void {
    const { host, input } = this;
    if (host.job?.mailbox.busy) return;
    const { owner } = channel;
    const isPipedJob = owner !== undefined && owner.job?.host === owner && this.isDirect(channel);
    this.noteLiveRecord(!isPipedJob);
    if (!host.job?.replayed || input.rules || this.descendsFromJob) return;
    // A job that is piped into this one has lost nothing yet. Only a crash between their checkpoints would.
    if (isPipedJob) this.warnOf(lostRecord());
    else host.refuse(lostRecord());
  }

  private admitFromOtherCopy({ stateful, timed }: SharedFrame): void {
    const { host } = this;
    const { job } = host;
    if ((job && (job.replayed || stateful)) || (timed && this.timeIsRead)) host.refuse(twoCopies());
    else if (job) this.warnOf(twoCopies());
    // The other copy may follow again downstream, and must learn that time has been lost.
    if (timed) host.markTimed();
  }

  private warnOf({ code, detail }: StatefulError): void {
    this.host.warn(code, detail);
  }

  /** What comes during the subscription, as from an array, comes in each run and so is not live. */
  private noteLiveRecord(isLiveData = true): void {
    const { job, wiring } = this.host;
    if (wiring.active) return;
    this.hasLiveData ||= isLiveData;
    if (job) job.liveRecords++;
  }

  /** With no value to tell data from settings, it may have given data to an earlier run of the job. */
  sideInputEndedSilent(): void {
    const { frame } = ambient;
    // It may only have been let go at the end of the main stream, as by withLatestFrom.
    this.hasLiveData ||= !this.host.wiring.active && !(frame instanceof Channel && frame.exhausted);
  }

  /**
   * The record was not emitted by the channel: its owner's callback has sent it to a Subject, or a stock operator has
   * made it at the channel's end. It has no timestamp, unless it follows a result with the time that it would have had.
   */
  private borrowedTimestamp({ timestamp, ending, owner }: Channel): number {
    if (!ending && timestamp !== owner?.timestamp) return NO_TIMESTAMP;
    if (this.hasBorrowed || this.input.rules || !hasTimestamp(timestamp)) return timestamp;
    this.hasBorrowed = true;
    if (this.timeIsRead) {
      this.host.warn(
        'BORROWED_TIMESTAMP',
        'a record that a callback sent to a Subject, or that was made as a stream completed, took the timestamp of ' +
          'the record before it. Send it to a side output, or put assignTimestamps after the Subject.',
      );
    }
    return timestamp;
  }

  private warnOfEndedTime(): void {
    this.host.warn(
      'TIME_ENDED',
      'a record arrived after a stream before it had ended event time, so every timer has fired and all is late. ' +
        'Give each stream its own assignTimestamps, before they meet.',
    );
  }

  /** Whether the timestamps that reach the input can change a result. */
  private get timeIsRead(): boolean {
    return this.reaches('reads');
  }

  private reaches(use: 'reads' | 'assigns'): boolean {
    const passes = ({ descriptor }: InputHost): boolean => use === 'assigns' || descriptor.eventTime !== 'assigns';
    return [...downstreamOf(this.host, passes)].some(({ descriptor }) => descriptor.eventTime === use);
  }

  // The end of time

  linked({ channel }: Link): void {
    this.channels.add(channel);
  }

  /** Whether it is an exhausted channel behind `share`, whose end is the first that the input hears of it. */
  endsUnlinked(frame: Frame): frame is Channel {
    const isShared = frame instanceof Channel && frame.outlet === 'forwarder' && this.trusts(frame);
    return isShared && frame.exhausted && !this.channels.has(frame);
  }

  unlinked(link: Link): void {
    this.cutShort ||= this.isCutShort(link);
  }

  /** Whether a channel's watermark of `Infinity` speaks for the input. A Subject may be fed by others later. */
  takesEndOfTime({ channel, direct }: Link): boolean {
    if (this.host.descriptor.eventTime !== 'assigns') return direct || channel.outlet === 'forwarder';
    // An operator that assigns time also stamps the records of streams that have none.
    return !this.hasLiveData && this.input.links.every((link) => link.channel.timed && isReal(link));
  }

  /** Whether the stream that completes now has had all its data from replayable sources that reached their end. */
  completesExhausted(): boolean {
    const { input } = this;
    const { frame } = ambient;
    if (this.cutShort || input.links.some((link) => this.isCutShort(link))) return false;
    // A side input has no part in event time, unless its records are given timestamps further on.
    const timeIsSettled = input.timed && !this.reaches('assigns');
    if (frame === END_OF_SIDE_INPUT) return timeIsSettled;
    // Anything else that ends it, such as takeUntil, may have cut short a stream that we do not know of.
    const endedByLink = frame instanceof Channel && frame.ending !== undefined && this.channels.has(frame);
    return endedByLink && (timeIsSettled || !this.hasLiveData);
  }

  private isCutShort({ channel, direct }: Link): boolean {
    // An operator that belongs to no job, as inside groupBy, is as good as the records that it has sent.
    const isOwn = this.trusts(channel) || (direct && (channel.owner?.job !== undefined || !this.hasLiveData));
    const exhausted = channel.exhausted && isOwn;
    return !exhausted && (channel.timed || !this.input.timed);
  }

  private isDirect(channel: Channel): boolean {
    return this.input.links.some((link) => link.channel === channel && link.direct);
  }
}

/** Whether a subscription has made it: the input's own, or that of another input to the same `share`. */
function isReal({ direct, channel }: Link): boolean {
  return direct || (channel.outlet === 'forwarder' && channel.links.some((other) => other.direct));
}

/** Whether another copy of this package has set it. */
export function isForeign(frame: SharedFrame): boolean {
  return !(frame instanceof Channel || frame.wiring instanceof Wiring);
}

export function lostRecord(): StatefulError {
  return new StatefulError(
    'RECORD_OUT_OF_BAND',
    'a record arrived outside the flow of time and checkpoints, which may have overtaken it. Replace an asynchronous ' +
      'stock operator (delay, observeOn, mergeMap of a promise) with mapAsync, and a Subject with inbox(). Or mark a stream that is ' +
      'deliberately neither timed nor replayed with sideInput(), after its last asynchronous step.',
  );
}

import {
  checkDuration,
  checkOption,
  checkOptionalFunctions,
  checkSynchronous,
  isPromiseLike,
} from '../../../src/core/checks.js';
import { messageOf, show, StatefulError } from '../../../src/core/errors.js';
import { NO_TIMESTAMP } from '../../../src/runtime/frame.js';
import { ownSideOutput, type SideTarget } from '../../../src/runtime/sideOutputs.js';
import type { StageSetup } from '../../../src/runtime/host.js';
import type { TimeOrigin } from '../../../src/logic/time/timeOrigin.js';
import { describePartition } from '../client/connection.js';
import type { RawMessage } from '../client/rdkafka.js';
import type { Cursor, TopicReader } from '../client/topicReader.js';
import { decodeJson, toMessage, type DeadLetter, type KafkaMessage } from '../messages.js';
import { ReadingStage, type Feed } from './partitionReader.js';

export interface DecodeOptions<T> {
  /** Default: the message's value, as JSON. */
  readonly decode?: (message: KafkaMessage) => T;
  /** Gets the messages for which `decode` or `timestamp` fails. Without it, such a message fails the job. */
  readonly deadLetters?: SideTarget<DeadLetter>;
}

export interface ReadOptions<T> extends DecodeOptions<T> {
  /** Gives the stream event time, with a watermark for each partition. */
  readonly timestamp?: (value: T, message: KafkaMessage) => number | Date;
  /** How far a record may be behind the latest of its partition and still be on time. Default 0. */
  readonly maxOutOfOrderness?: number;
  /** A partition that has been read to its end, and has then been silent this long, stops holding time back. */
  readonly idleTimeout?: number;
}

export const DECODE_OPTIONS = ['decode', 'deadLetters'];
export const READ_OPTIONS = [...DECODE_OPTIONS, 'timestamp', 'maxOutOfOrderness', 'idleTimeout'];

export type Divert = (message: RawMessage, error: unknown) => void;

/** Decodes the messages of a topic, and keeps a watermark for each partition. */
export class TopicStage<T> extends ReadingStage {
  private readonly decode: (message: KafkaMessage) => T;
  private readonly lag: number;
  private readonly divert: Divert | undefined;
  /** Since when each partition has been at the same end. */
  private readonly silences = new Map<number, { offset: number; since: number }>();

  /** `divert` takes the place of a side output for dead letters. */
  constructor(
    setup: StageSetup,
    feed: Feed,
    private readonly options: ReadOptions<T>,
    divert?: Divert,
  ) {
    super(setup, feed);
    const { decode = decodeJson as () => T, timestamp, maxOutOfOrderness = 0, idleTimeout, deadLetters } = options;
    checkOptionalFunctions(options, 'decode', 'timestamp');
    checkDuration('maxOutOfOrderness', maxOutOfOrderness, 'zero or more');
    if (idleTimeout !== undefined) checkDuration('idleTimeout', idleTimeout);
    const needsTime = options.maxOutOfOrderness !== undefined || idleTimeout !== undefined;
    const expected = 'a function, since maxOutOfOrderness or idleTimeout is set';
    checkOption(!needsTime || timestamp !== undefined, 'timestamp', timestamp, expected);

    this.decode = decode;
    this.lag = maxOutOfOrderness + 1;
    this.followsInputTime = timestamp === undefined;
    const send = deadLetters && ownSideOutput(this, 'deadLetters', deadLetters);
    this.divert = send ? (message, error) => send({ message: toMessage(message), error }, NO_TIMESTAMP) : divert;
  }

  override timeOrigin(): TimeOrigin | undefined {
    const { timestamp, idleTimeout } = this.options;
    return timestamp && { partitions: this.lanes.all(), maxOutOfOrderness: this.lag - 1, idleTimeout };
  }

  protected lanePartitions(reader: TopicReader): Iterable<number> {
    return this.options.timestamp ? reader.cursors.keys() : [];
  }

  protected receive(raw: RawMessage): void {
    const { timestamp: select } = this.options;
    const message = toMessage(raw);
    let value: T;
    let timestamp = NO_TIMESTAMP;
    try {
      value = this.decode(message);
      if (select && !isPromiseLike(value)) timestamp = toTimestamp(select(value, message));
    } catch (error) {
      if (!this.divert) throw badRecord(raw, error);
      this.divert(raw, error);
      return;
    }
    checkSynchronous('decode', value);
    if (!select) {
      this.emit(value, timestamp);
      return;
    }
    this.lanes.update(raw.partition, timestamp - this.lag, false);
    if (this.output.idle) this.onIdleness(false);
    this.emit(value, timestamp);
    this.followLanes();
  }

  protected override afterBatch(reader: TopicReader): void {
    if (!this.options.timestamp) return;
    for (const cursor of reader.cursors.values()) {
      if (this.isFinished(cursor) || this.isIdle(reader, cursor)) this.lanes.update(cursor.partition, -Infinity, true);
    }
    this.followLanes();
  }

  /** Silence counts only at the end of a partition, so neither a backlog nor back-pressure can make records late. */
  private isIdle(reader: TopicReader, cursor: Cursor): boolean {
    const { idleTimeout } = this.options;
    const { partition, offset } = cursor;
    if (idleTimeout === undefined || this.lanes.get(partition)?.idle || !reader.isAtEnd(cursor)) return false;
    const silence = this.silences.get(partition);
    if (silence?.offset === offset) return this.clock.now() - silence.since >= idleTimeout;
    this.silences.set(partition, { offset, since: this.clock.now() });
    return false;
  }
}

function toTimestamp(selected: unknown): number {
  const timestamp = selected instanceof Date ? selected.getTime() : selected;
  if (Number.isFinite(timestamp)) return timestamp as number;
  throw new Error(`its timestamp is ${show(selected)}; expected milliseconds since the epoch, or a Date`);
}

function badRecord({ topic, partition, offset }: RawMessage, cause: unknown): StatefulError {
  const where = `offset ${offset} in ${describePartition(topic, partition)}`;
  const message = `could not read the message at ${where}: ${messageOf(cause)}. Set deadLetters to go past it.`;
  return new StatefulError('KAFKA_BAD_RECORD', message, { cause });
}

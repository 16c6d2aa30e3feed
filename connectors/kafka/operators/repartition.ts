import crc from 'crc-32';
import { isObject } from '../../../src/core/checks.js';
import { fromJson, toJson, type Json } from '../../../src/core/json.js';
import { fromKeyId, showKeyId, toStreamKeyId, type Keyed } from '../../../src/core/keys.js';
import { show, StatefulError } from '../../../src/core/errors.js';
import { NO_TIMESTAMP } from '../../../src/runtime/frame.js';
import type { Input } from '../../../src/runtime/input.js';
import type { StageSetup } from '../../../src/runtime/host.js';
import { describePartition } from '../client/connection.js';
import { partitionOf } from '../client/partitioner.js';
import type { RawMessage } from '../client/rdkafka.js';
import type { Outbox } from '../job/outbox.js';
import type { SavedShuffle, Writer } from '../../../src/format/saved/kafka.js';
import { ReadingStage, type Feed } from './partitionReader.js';
import { parseShuffled, type Shuffled } from './shuffleFormat.js';

export interface Shuffle {
  readonly groupId: string;
  readonly partition: number;
  readonly partitions: number;
  readonly outbox: Outbox;
}

/**
 * Both ends of a shuffle: it writes its input to a topic by key, and emits its own partition of that topic. At each
 * barrier it tells every partition its input's watermark, after the records and in the same transaction.
 */
export class RepartitionStage extends ReadingStage {
  override usesEventTime = true;
  /** An upstream partition says only once that it is idle. */
  protected override staysIdle = true;
  private readonly input: Input;
  private readonly group: number;
  /** The jobs that it was restored from, whose messages may still be under way. */
  private forebears: Writer[] = [];
  private firstEnd = 0;
  private upstream: { watermark: number | null; idle: boolean } = { watermark: null, idle: false };
  private announced: string | undefined;

  constructor(
    setup: StageSetup,
    feed: Feed,
    private readonly shuffle: Shuffle,
  ) {
    super(setup, feed);
    this.group = crc.str(shuffle.groupId) >>> 0;
    this.input = this.addInput((record, timestamp) => this.send(record, timestamp));
  }

  /** Its output's time comes from the topic, and its input's time goes there. */
  override timeChanged(): void {
    // A job that stops unlinks its channels one by one, and time then seems to leap to the fastest of them.
    if (this.halted) return;
    const { input, upstream } = this;
    if (Number.isFinite(input.watermark)) upstream.watermark = input.watermark;
    upstream.idle = input.idle || input.ended;
  }

  /** Other partitions may have more for this one. */
  override inputEnded(): void {
    this.upstream.idle = true;
  }

  override prepare(): void {
    const { upstream, shuffle } = this;
    const value = stringify(['w', this.group, shuffle.partition, upstream.watermark, upstream.idle]);
    if (value === this.announced) return;
    for (let partition = 0; partition < shuffle.partitions; partition++) this.write(partition, null, value);
    this.announced = value;
  }

  override save(): SavedShuffle {
    const { forebears, group, firstEnd } = this;
    return { ...super.save(), writers: [...forebears, { group, end: null }], firstEnd };
  }

  override async restore(data: Json | undefined): Promise<void> {
    const saved = data as SavedShuffle | undefined;
    const writers = saved?.writers ?? [];
    const own = writers.find(({ group }) => group === this.group);
    if (own && own.end !== null) {
      const cause = `group "${this.shuffle.groupId}" took this savepoint, and its later messages would count twice.`;
      throw new StatefulError('BAD_OPTION', `${cause} Start from it with a new groupId and an empty storage.`);
    }
    this.forebears = writers.filter((writer) => writer !== own);
    await super.restore(data);
    this.firstEnd = saved && own ? saved.firstEnd : this.cursorOf(this.shuffle.partition).firstEnd;
  }

  protected lanePartitions(): Iterable<number> {
    return Array.from({ length: this.shuffle.partitions }, (_, partition) => partition);
  }

  protected receive(message: RawMessage): void {
    const fields = parseShuffled(message.value);
    if (!fields) throw foreignRecord(message, 'was not written by repartition');
    if (!this.counts(message, fields)) return;
    if (fields[0] === 'w') {
      const [, , from, watermark, idle] = fields;
      this.lanes.update(from, watermark ?? -Infinity, idle);
      this.followLanes();
    } else {
      const [, , from, timestamp, key, value] = fields;
      this.lanes.update(from, -Infinity, false);
      this.followLanes();
      this.emit({ key: fromKeyId(key), value: fromJson(value) }, timestamp ?? NO_TIMESTAMP);
    }
  }

  /** What other groups have left in the topic is passed over. */
  private counts(message: RawMessage, [, group, from]: Shuffled): boolean {
    if (group !== this.group) {
      return this.forebears.some((writer) => writer.group === group && message.offset < (writer.end ?? Infinity));
    }
    if (message.offset >= this.firstEnd || from !== this.shuffle.partition) return true;
    throw foreignRecord(message, 'is left from an earlier job with the same groupId');
  }

  private send(record: Keyed<unknown, unknown>, timestamp: number): void {
    if (!isObject(record) || !('key' in record)) {
      throw new StatefulError('NOT_KEYED', `got ${show(record)}; expected { key, value }. Put keyBy before it.`);
    }
    const key = toStreamKeyId(record.key);
    const value = toJson(record.value, () => `the value for key ${showKeyId(key)}`);
    // The record ends its partition's idleness downstream, so the same announcement may be news again.
    this.announced = undefined;
    // The client would also choose partitions that the topic has gained, which nobody reads.
    const owner = partitionOf(Buffer.from(String(key)), this.shuffle.partitions);
    this.write(owner, String(key), stringify(['r', this.group, this.shuffle.partition, timestamp, key, value]));
  }

  private write(partition: number, key: string | null, value: string): void {
    this.shuffle.outbox.add({ topic: this.feed.topic, partition, key, value, headers: undefined });
  }
}

const stringify: (fields: Shuffled) => string = JSON.stringify;

function foreignRecord({ topic, partition, offset }: RawMessage, fault: string): StatefulError {
  return new StatefulError(
    'KAFKA_FOREIGN_RECORD',
    `the message at offset ${offset} in ${describePartition(topic, partition)} ${fault}. ` +
      'Start the job afresh, with an empty topic for each repartition.',
  );
}

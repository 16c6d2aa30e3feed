import crc from 'crc-32';
import { isObject } from '../../../src/checks.js';
import { fromJson, toJson, type Json } from '../../../src/codec/json.js';
import { fromKeyId, showKeyId, toStreamKeyId, type Keyed } from '../../../src/codec/keys.js';
import { show, StatefulError } from '../../../src/errors.js';
import { NO_TIMESTAMP } from '../../../src/flow/frame.js';
import type { Input } from '../../../src/flow/input.js';
import type { StageSetup } from '../../../src/flow/stage.js';
import { describePartition } from '../client/connection.js';
import type { RawMessage } from '../client/rdkafka.js';
import { ANY_PARTITION } from '../client/transactor.js';
import type { Outbox } from '../job/outbox.js';
import { ReadingStage, type Feed, type SavedReading } from './readingStage.js';
import { parseShuffled, type Shuffled } from './shuffleFormat.js';

export interface Shuffle {
  readonly groupId: string;
  readonly partition: number;
  readonly partitions: number;
  readonly outbox: Outbox;
}

type SavedShuffle = SavedReading & { groups: number[] };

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
  /** Its own, and those of the jobs that it was restored from, whose messages may still be under way. */
  private readonly groups: Set<number>;
  private announced: string | undefined;

  constructor(
    setup: StageSetup,
    feed: Feed,
    private readonly shuffle: Shuffle,
  ) {
    super(setup, feed);
    this.group = crc.str(shuffle.groupId) >>> 0;
    this.groups = new Set([this.group]);
    this.input = this.addInput((record, timestamp) => this.send(record, timestamp));
  }

  /** Its output's time comes from the topic, and its input's time goes there. */
  override timeChanged(): void {
    return;
  }

  /** Other partitions may have more for this one. */
  override inputEnded(): void {
    return;
  }

  override prepare(): void {
    const { input, shuffle } = this;
    if (!input.timed) return;
    const watermark = Number.isFinite(input.watermark) ? input.watermark : null;
    const value = stringify(['w', this.group, shuffle.partition, watermark, input.idle || input.ended]);
    if (value === this.announced) return;
    for (let partition = 0; partition < shuffle.partitions; partition++) this.write(partition, null, value);
    this.announced = value;
  }

  override save(): SavedShuffle {
    return { ...super.save(), groups: [...this.groups] };
  }

  override restore(saved: Json | undefined): Promise<void> {
    for (const group of (saved as SavedShuffle | undefined)?.groups ?? []) this.groups.add(group);
    return super.restore(saved);
  }

  protected lanePartitions(): Iterable<number> {
    return Array.from({ length: this.shuffle.partitions }, (_, partition) => partition);
  }

  protected receive(message: RawMessage): void {
    const fields = parseShuffled(message.value);
    if (!fields || !this.groups.has(fields[1])) throw foreignRecord(message);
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

  private send(record: Keyed<unknown, unknown>, timestamp: number): void {
    if (!isObject(record) || !('key' in record)) {
      throw new StatefulError('NOT_KEYED', `got ${show(record)}; expected { key, value }. Put keyBy before it.`);
    }
    const key = toStreamKeyId(record.key);
    const value = toJson(record.value, () => `the value for key ${showKeyId(key)}`);
    // The record ends its partition's idleness downstream, so the same announcement may be news again.
    this.announced = undefined;
    this.write(ANY_PARTITION, String(key), stringify(['r', this.group, this.shuffle.partition, timestamp, key, value]));
  }

  private write(partition: number, key: string | null, value: string): void {
    this.shuffle.outbox.add({ topic: this.feed.topic, partition, key, value, headers: undefined });
  }
}

const stringify: (fields: Shuffled) => string = JSON.stringify;

function foreignRecord({ topic, partition, offset }: RawMessage): StatefulError {
  return new StatefulError(
    'KAFKA_FOREIGN_RECORD',
    `the message at offset ${offset} in ${describePartition(topic, partition)} was not written by this job. ` +
      'Give each repartition of each job an empty topic of its own.',
  );
}

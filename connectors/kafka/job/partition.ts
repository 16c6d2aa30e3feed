import type { MonoTypeOperatorFunction, Observable } from 'rxjs';
import { stageObservable, type OperatorOptions } from '../../../operators/glue/operatorObservable.js';
import { checkOption, isObject } from '../../../src/core/checks.js';
import type { Keyed } from '../../../src/core/keys.js';
import type { SideTarget } from '../../../src/runtime/sideOutputs.js';
import type { StageSetup } from '../../../src/runtime/host.js';
import { checkTopic } from '../client/settings.js';
import type { DeadLetter } from '../messages.js';
import { OPERATOR } from '../../../src/format/saved/kafka.js';
import type { Feed, ReadingStage } from '../operators/partitionReader.js';
import { RepartitionStage } from '../operators/repartition.js';
import { DECODE_OPTIONS, READ_OPTIONS, TopicStage, type ReadOptions } from '../operators/read.js';
import { WRITE_OPTIONS, WriteStage, type WriteOptions } from '../operators/write.js';
import { deadLetterRecord } from './deadLetters.js';
import type { Group } from './group.js';
import type { TransactionalCommitter } from './transactionalCommitter.js';
import type { Outbox } from './outbox.js';
import { Preload } from './preload.js';

export interface KafkaReadOptions<T> extends OperatorOptions, Omit<ReadOptions<T>, 'deadLetters'> {
  /**
   * Where the messages go for which `decode` or `timestamp` fails: a side output, or a topic, which gets them as they
   * were and exactly once. Without it, such a message fails the worker.
   */
  readonly deadLetters?: string | SideTarget<DeadLetter>;
}

export type KafkaWriteOptions<T> = WriteOptions<T>;

/** One partition's ways in and out of Kafka. Those that keep offsets have `kafka:TOPIC` as their default `uid`. */
export interface KafkaPartition {
  readonly partition: number;
  /** How many the job has. */
  readonly partitions: number;
  /** This partition of one of the job's `topics`. */
  readonly read: <T = unknown>(topic: string, options?: KafkaReadOptions<T>) => Observable<T>;
  /**
   * Every partition of a topic, from its beginning: the rules for `connectBroadcast`. At each start, the job's other
   * inputs wait until it has caught up.
   */
  readonly readAll: <T = unknown>(
    topic: string,
    options?: Pick<KafkaReadOptions<T>, keyof OperatorOptions | 'decode' | 'deadLetters'>,
  ) => Observable<T>;
  /**
   * Sends each record to the partition that owns its key, through a topic with as many partitions as the job. Records
   * keep their timestamps, and the watermark after it is the lowest of those before it in all partitions.
   */
  readonly repartition: <K, T>(topic: string, options?: OperatorOptions) => MonoTypeOperatorFunction<Keyed<K, T>>;
  /** Writes each value in the partition's next transaction, and passes it on. */
  readonly write: <T>(topic: string, options?: KafkaWriteOptions<T>) => MonoTypeOperatorFunction<T>;
}

/** Builds one partition's pipeline. It is called anew each time that the partition starts on a worker. */
export type Pipeline<T> = (kafka: KafkaPartition) => Observable<T>;

interface Parts {
  readonly group: Group;
  readonly partition: number;
  readonly committer: TransactionalCommitter;
  readonly outbox: Outbox;
}

/** @internal */
export function kafkaPartition({ group, partition, committer, outbox }: Parts): KafkaPartition {
  const { partitions } = group;
  const { config, groupId, topics } = group.settings;
  const preload = new Preload();
  const gate = (): Promise<void> | undefined => preload.loading ?? outbox.room;

  function addOutput(name: string, topic: string): void {
    checkTopic(name, topic);
    outbox.topics.add(topic);
  }

  function committing(topic: string, stage: ReadingStage): ReadingStage {
    committer.positions.set(topic, () => stage.offsets[0].offset);
    return stage;
  }

  function topicStage<T>(setup: StageSetup, feed: Feed, options: KafkaReadOptions<T>): ReadingStage {
    const { deadLetters } = options;
    if (typeof deadLetters !== 'string') return new TopicStage(setup, feed, options as ReadOptions<T>);
    addOutput('deadLetters', deadLetters);
    // What every partition reads is reported by the first alone.
    const reports = feed.partition !== undefined || partition === 0;
    return new TopicStage(setup, feed, { ...options, deadLetters: undefined }, (message, error) => {
      if (reports) outbox.add(deadLetterRecord(deadLetters, message, error));
    });
  }

  return {
    partition,
    partitions,

    read: (topic, options = {}) =>
      stageObservable({
        name: OPERATOR.read,
        options: withUid(topic, options),
        known: READ_OPTIONS,
        sources: [],
        create(setup) {
          checkOption(topics.includes(topic), 'its topic', topic, "one of the job's topics");
          const feed = { config, topic, partition, gate, start: () => committer.startOf(topic) };
          return committing(topic, topicStage(setup, feed, options));
        },
      }),

    readAll: (topic, options = {}) =>
      stageObservable({
        name: OPERATOR.readAll,
        options: withUid(topic, options),
        known: DECODE_OPTIONS,
        sources: [],
        create(setup) {
          checkTopic('its topic', topic);
          const feed: Feed = {
            config,
            topic,
            gate: () => outbox.room,
            start: () => 'earliest',
            onCaughtUp: preload.add(),
          };
          return topicStage(setup, feed, options);
        },
      }),

    repartition:
      (topic, options = {}) =>
      (source) =>
        stageObservable({
          name: OPERATOR.repartition,
          options: withUid(topic, options),
          known: [],
          sources: [source],
          create(setup) {
            const used = topics.includes(topic) || committer.positions.has(topic);
            checkOption(!used, 'its topic', topic, 'one that the job uses for nothing else');
            addOutput('its topic', topic);
            const feed: Feed = { config, topic, partition, gate, start: () => 'earliest' };
            return committing(topic, new RepartitionStage(setup, feed, { groupId, partition, partitions, outbox }));
          },
        }),

    write:
      (topic, options = {}) =>
      (source) =>
        stageObservable({
          name: OPERATOR.write,
          options: options as OperatorOptions,
          known: WRITE_OPTIONS,
          sources: [source],
          create(setup) {
            addOutput('its topic', topic);
            return new WriteStage(setup, topic, options, outbox);
          },
        }),
  };
}

function withUid(topic: string, options: OperatorOptions): OperatorOptions {
  return isObject(options) ? { ...options, uid: (options as OperatorOptions).uid ?? `kafka:${topic}` } : options;
}

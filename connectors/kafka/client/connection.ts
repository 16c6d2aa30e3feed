import { setTimeout as sleep } from 'node:timers/promises';
import { messageOf, StatefulError } from '../../../src/core/errors.js';
import { clientCode, Code, isUnavailable, kafkaFailure } from './failures.js';
import { loadLibrary } from './rdkafka.js';
import type { Bounds, Client, ClientError, Consumer, Done, Metadata, Producer, RawMessage } from './rdkafka.js';
import type { ClientConfig } from './settings.js';

/** A call blocks one of Node's few pool threads, so a long wait is made of short ones. */
export const CALL_TIMEOUT = 2_000;
const CONNECT_TIMEOUT = 10_000;
/** How long a call is repeated while the cluster is unavailable. */
const PATIENCE = 60_000;
const RETRY_DELAY = 100;

/** One consumer or producer, with promises for callbacks. It may be closed at any moment. */
export class Connection<C extends Client> {
  private readonly calls = new Set<Promise<unknown>>();
  private closing: Promise<void> | undefined;
  private lastTrouble: ClientError | undefined;

  private constructor(readonly client: C) {
    client.on('event.error', (error) => {
      if (error.code !== Code.allBrokersDown) this.lastTrouble = error;
    });
    // A failed OAuth refresh, which the client tries again.
    client.on('error', (error) => (this.lastTrouble = error));
  }

  static consumer(config: ClientConfig): Connection<Consumer> {
    const consumer = create(loadLibrary().KafkaConsumer, config);
    consumer.setDefaultConsumeTimeout(0);
    return new Connection(consumer);
  }

  static producer(config: ClientConfig): Connection<Producer> {
    return new Connection(create(loadLibrary().Producer, config));
  }

  get closed(): boolean {
    return this.closing !== undefined;
  }

  /** Connects. Naming `topic` keeps the client from fetching the whole cluster's metadata. */
  async open(topic: string): Promise<void> {
    await this.call('connect to Kafka', (done) => {
      this.client.connect({ topic, allTopics: false, timeout: CONNECT_TIMEOUT }, (error, result) => {
        // The call itself says only that the transport failed, whether from a wrong address or a wrong password.
        done(error && { code: error.code, message: (this.lastTrouble ?? error).message }, result);
      });
    });
  }

  async call<T>(action: string, invoke: (done: Done<T>) => void): Promise<T> {
    this.checkOpen();
    const call = new Promise<T>((resolve, reject) => {
      invoke((error, result) => (error ? reject(kafkaFailure(action, error)) : resolve(result)));
    });
    this.calls.add(call);
    try {
      return await call;
    } catch (error) {
      throw kafkaFailure(action, error);
    } finally {
      this.calls.delete(call);
    }
  }

  /** Repeats a call that `mayRepeat` allows, to outlast a broker's restart. */
  async persist<T>(action: string, invoke: (done: Done<T>) => void, mayRepeat = isUnavailable): Promise<T> {
    const deadline = performance.now() + PATIENCE;
    for (;;) {
      try {
        return await this.call(action, invoke);
      } catch (error) {
        if (!mayRepeat(error) || performance.now() > deadline) throw error;
      }
      await sleep(RETRY_DELAY);
    }
  }

  async partitionCount(topic: string): Promise<number> {
    const request = { topic, allTopics: false, timeout: CALL_TIMEOUT } as const;
    const { topics } = await this.persist<Metadata>(`look up topic "${topic}"`, (done) =>
      this.client.getMetadata(request, done),
    );
    const count = topics.find(({ name }) => name === topic)?.partitions.length;
    if (count) return count;
    const message = `there is no topic "${topic}", or this client may not see it. Create it, or correct the name.`;
    throw new StatefulError('KAFKA_TOPIC_MISSING', message);
  }

  /** The first offset of a partition, and the one after its last committed record. */
  bounds(topic: string, partition: number): Promise<Bounds> {
    return this.persist(`find the ends of ${describePartition(topic, partition)}`, (done) =>
      this.client.queryWatermarkOffsets(topic, partition, CALL_TIMEOUT, done),
    );
  }

  /** What has been fetched so far. It does not wait, and the client recovers from an outage by itself. */
  async poll(this: Connection<Consumer>, action: string, count: number): Promise<RawMessage[]> {
    try {
      return await this.call(action, (done) => this.client.consume(count, done));
    } catch (error) {
      if (isUnavailable(error)) return [];
      throw clientCode(error) === Code.fatal ? kafkaFailure(action, this.lastTrouble) : error;
    }
  }

  /** The client frees its memory without regard to calls under way, so they are awaited first. */
  close(): Promise<void> {
    return (this.closing ??= Promise.allSettled(this.calls).then(() => {
      return this.client.isConnected() ? new Promise((resolve) => this.client.disconnect(() => resolve())) : undefined;
    }));
  }

  checkOpen(): void {
    if (this.closed) throw new StatefulError('JOB_NOT_RUNNING', 'the connection to Kafka has been closed.');
  }
}

export function describePartition(topic: string, partition: number): string {
  return `partition ${partition} of topic "${topic}"`;
}

function create<C>(Constructor: new (config: object) => C, config: ClientConfig): C {
  try {
    return new Constructor(Object.fromEntries(Object.entries(config).filter(([, value]) => value !== undefined)));
  } catch (cause) {
    const message = `the Kafka client refused its settings: ${messageOf(cause)}. Correct the option client.`;
    throw new StatefulError('BAD_OPTION', message, { cause });
  }
}

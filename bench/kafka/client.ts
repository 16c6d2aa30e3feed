import { createRequire } from 'node:module';

// The bare client, which is installed only in test/integration.

export interface Message {
  readonly key: Buffer;
  readonly value: Buffer;
}

export interface Client {
  produce(topic: string, partition: number, value: Buffer, key: Buffer | string): void;
  assign(partitions: object[]): void;
  setDefaultConsumeTimeout(timeout: number): void;
  disconnect(): void;
}

interface Library {
  readonly Producer: new (config: object) => Client;
  readonly KafkaConsumer: new (config: object) => Client;
  readonly AdminClient: { create(config: object): Client };
}

export const Kafka = createRequire(import.meta.url)('@confluentinc/kafka-javascript') as Library;

export const PARTITIONS = 6;
export const ANY_PARTITION = -1;

/** Calls one of the methods that take a callback. */
export function call<T = void>(client: Client, method: string, ...args: unknown[]): Promise<T> {
  const invoke = Reflect.get(client, method) as (...args: unknown[]) => void;
  return new Promise((resolve, reject) => {
    invoke.call(client, ...args, (error: Error | null, result: T) => (error ? reject(error) : resolve(result)));
  });
}

export async function producer(brokers: string, config: object): Promise<Client> {
  const shared = { partitioner: 'murmur2_random', 'queue.buffering.max.messages': 0 };
  const client = new Kafka.Producer({ 'bootstrap.servers': brokers, ...shared, ...config });
  await call(client, 'connect', {});
  return client;
}

export async function consumer(brokers: string, groupId: string): Promise<Client> {
  // By default it would wait a second whenever its queue has been full, and be easy to beat.
  const config = { 'group.id': groupId, 'enable.auto.commit': false, 'fetch.queue.backoff.ms': 10 };
  const client = new Kafka.KafkaConsumer({ 'bootstrap.servers': brokers, ...config });
  await call(client, 'connect', {});
  return client;
}

export function partitionsOf(topic: string): { topic: string; partition: number }[] {
  return Array.from({ length: PARTITIONS }, (_, partition) => ({ topic, partition }));
}

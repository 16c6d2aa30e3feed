/** @module rxjs-stateful/kafka */

export { kafkaJob, type KafkaJob } from './kafkaJob.js';
export { kafkaSavepoint, type KafkaSavepointInfo } from './kafkaSavepoint.js';
export { kafkaSource, type KafkaSourceOptions } from './kafkaSource.js';
export type { KafkaGroupOptions, KafkaJobOptions } from './job/options.js';
export type { KafkaPartition, KafkaReadOptions, KafkaWriteOptions } from './job/partition.js';
export type { DeadLetter, KafkaMessage } from './messages.js';

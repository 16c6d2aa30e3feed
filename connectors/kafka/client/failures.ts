import { isObject } from '../../../src/core/checks.js';
import { messageOf, StatefulError } from '../../../src/core/errors.js';
import type { ClientError } from './rdkafka.js';

/** The codes of the Kafka protocol, and below zero those of librdkafka. */
export const Code = {
  messageTimedOut: -192,
  transport: -195,
  resolve: -193,
  allBrokersDown: -187,
  timedOut: -185,
  queueFull: -184,
  waitingForCoordinator: -180,
  assignPartitions: -175,
  badState: -172,
  timedOutInQueue: -166,
  partialResponse: -158,
  fatal: -150,
  maxPollExceeded: -147,
  fenced: -144,
  offsetReset: -140,
  brokerRemoved: -137,
  offsetOutOfRange: 1,
  leaderNotAvailable: 5,
  notLeader: 6,
  requestTimedOut: 7,
  brokerNotAvailable: 8,
  replicaNotAvailable: 9,
  messageTooLarge: 10,
  network: 13,
  coordinatorLoading: 14,
  coordinatorNotAvailable: 15,
  notCoordinator: 16,
  notEnoughReplicas: 19,
  notEnoughReplicasAfterAppend: 20,
  outOfOrderSequence: 45,
  invalidProducerEpoch: 47,
  invalidTransactionState: 48,
  invalidProducerIdMapping: 49,
  concurrentTransactions: 51,
  diskFailure: 56,
  unknownProducerId: 59,
  fencedLeaderEpoch: 74,
  unknownLeaderEpoch: 75,
  offsetNotAvailable: 78,
  unstableOffsetCommit: 88,
  producerFenced: 90,
} as const;

/** The brokers no longer take this producer for the owner of its transactional id. */
const FENCED: readonly unknown[] = [
  ...[Code.fenced, Code.producerFenced, Code.invalidProducerEpoch, Code.invalidTransactionState],
  ...[Code.invalidProducerIdMapping, Code.unknownProducerId, Code.outOfOrderSequence],
];

const PASSING: readonly unknown[] = [
  ...[Code.transport, Code.resolve, Code.allBrokersDown, Code.network, Code.maxPollExceeded],
  ...[Code.timedOut, Code.timedOutInQueue, Code.messageTimedOut, Code.requestTimedOut],
  ...[Code.leaderNotAvailable, Code.notLeader, Code.notEnoughReplicas, Code.notEnoughReplicasAfterAppend],
  ...[Code.partialResponse, Code.brokerRemoved, Code.brokerNotAvailable, Code.replicaNotAvailable, Code.diskFailure],
  ...[Code.fencedLeaderEpoch, Code.unknownLeaderEpoch, Code.offsetNotAvailable],
  ...[Code.waitingForCoordinator, Code.coordinatorLoading, Code.coordinatorNotAvailable, Code.notCoordinator],
  ...[Code.concurrentTransactions, Code.unstableOffsetCommit],
];

/** Says what a failed call means. `action` completes "could not". */
export function kafkaFailure(action: string, cause: unknown): StatefulError {
  if (cause instanceof StatefulError) return cause;
  // The client's errors are not all instances of Error.
  const { code, isRetriable, message } = (isObject(cause) ? cause : {}) as Partial<ClientError>;
  const what = `could not ${action}: ${message?.replace(/\.$/, '') ?? messageOf(cause)}.`;
  const failure = (name: string, fix: string): StatefulError => new StatefulError(name, `${what} ${fix}`, { cause });

  if (FENCED.includes(code)) {
    return failure('KAFKA_FENCED', 'Another worker has taken the partition, or the transaction has timed out.');
  }
  if (isRetriable === true || PASSING.includes(code)) {
    return failure('KAFKA_UNAVAILABLE', 'Check that the brokers are up and can be reached with these settings.');
  }
  if (code === Code.messageTooLarge) {
    const fix = 'Write smaller records, or raise message.max.bytes in client and max.message.bytes on the topic.';
    return failure('KAFKA_RECORD_TOO_LARGE', fix);
  }
  return failure('KAFKA_FAILED', "Check the client's settings and its rights on the cluster.");
}

export function isUnavailable(error: unknown): boolean {
  return error instanceof StatefulError && error.code === 'KAFKA_UNAVAILABLE';
}

/** The client's code for a failure, before or after `kafkaFailure`. */
export function clientCode(error: unknown): unknown {
  const original = error instanceof StatefulError ? error.cause : error;
  return isObject(original) ? original.code : undefined;
}

import { checkpointIds } from '../../../src/checkpoint/manifest.js';
import type { CheckpointStorage } from '../../../src/checkpoint/storage.js';
import { StatefulError } from '../../../src/errors.js';
import { CALL_TIMEOUT, type Connection } from '../client/connection.js';
import type { Consumer, Offset } from '../client/rdkafka.js';
import { offsetOf } from '../client/topicReader.js';
import { Transactor, type OutgoingRecord } from '../client/transactor.js';
import { committedCheckpoint, formatMark, NO_CHECKPOINT } from './commitMark.js';
import type { WorkerSettings } from './options.js';
import type { Outbox } from './outbox.js';
import type { FencedCommitPoint } from './partitionStorage.js';

/** What all the partitions of one worker share. */
export interface Group {
  readonly settings: WorkerSettings;
  /** For questions to the cluster. It has the group's id, and is not a member. */
  readonly cluster: Connection<Consumer>;
  readonly partitions: number;
}

/** The commit point of one partition's job: a transaction with its outputs, its offsets and the checkpoint's id. */
export class Ledger implements FencedCommitPoint {
  /** For each topic whose offset is committed, where the job has come to. */
  readonly positions = new Map<string, () => number>();
  /** The repartition topics. */
  readonly shuffles = new Set<string>();
  private readonly starts = new Map<string, number>();
  private readonly transactor: Transactor;
  private pending: { records: OutgoingRecord[]; offsets: Offset[] } = { records: [], offsets: [] };

  constructor(
    private readonly group: Group,
    private readonly partition: number,
    private readonly storage: CheckpointStorage,
    private readonly outbox: Outbox,
  ) {
    const { config, groupId } = group.settings;
    this.transactor = new Transactor(config, `${groupId}/${partition}`, group.cluster);
  }

  /** Where one of the job's topics begins if the checkpoint has no offset for it. Known once `committed` has ended. */
  startOf(topic: string): number {
    return this.starts.get(topic) as number;
  }

  async takeOver(): Promise<void> {
    const { cluster, settings, partitions } = this.group;
    const [lead] = settings.topics;
    for (const topic of this.outbox.topics) {
      const count = await cluster.partitionCount(topic);
      if (this.shuffles.has(topic) && count !== partitions) throw notCopartitioned([lead, partitions], [topic, count]);
    }
    await this.transactor.takeOver(lead);
  }

  async committed(): Promise<number | undefined> {
    const { group, partition, storage } = this;
    const { topics, groupId, startFrom = 'earliest' } = group.settings;
    const offsets = await this.committedOffsets();
    const checkpoint = committedCheckpoint({
      groupId,
      partitions: group.partitions,
      metadata: offsets.map(({ metadata }) => metadata),
      location: storage.location,
      stored: checkpointIds(await storage.list()),
    });
    for (const topic of topics) {
      const offset = offsets.find((other) => other.topic === topic)?.offset;
      this.starts.set(topic, offset ?? offsetOf(startFrom, await group.cluster.bounds(topic, partition)));
    }
    if (checkpoint === undefined) await this.transactor.commit([], this.marked(this.starts, NO_CHECKPOINT));
    return checkpoint === NO_CHECKPOINT ? undefined : checkpoint;
  }

  cut(checkpoint: number): void {
    const positions = new Map([...this.positions].map(([topic, position]) => [topic, position()]));
    this.pending = { records: this.outbox.take(), offsets: this.marked(positions, checkpoint) };
  }

  commit(): Promise<void> {
    const { records, offsets } = this.pending;
    this.pending = { records: [], offsets: [] };
    return this.transactor.commit(records, offsets);
  }

  close(): Promise<void> {
    return this.transactor.close();
  }

  private marked(positions: ReadonlyMap<string, number>, checkpoint: number): Offset[] {
    const metadata = formatMark({ checkpoint, partitions: this.group.partitions });
    return [...positions].map(([topic, offset]) => ({ topic, partition: this.partition, offset, metadata }));
  }

  private committedOffsets(): Promise<Partial<Offset>[]> {
    const { cluster, settings } = this.group;
    const partitions = settings.topics.map((topic) => ({ topic, partition: this.partition }));
    return cluster.persist(`read the offsets of group "${settings.groupId}"`, (done) => {
      cluster.client.committed(partitions, CALL_TIMEOUT, (error, offsets) => {
        // One partition's failure takes its place in the list, and must not pass for an offset that is missing.
        done(error ?? offsets.find((offset) => offset instanceof Error), offsets as Partial<Offset>[]);
      });
    });
  }
}

export function notCopartitioned(...[first, second]: [topic: string, partitions: number][]): StatefulError {
  return new StatefulError(
    'KAFKA_NOT_COPARTITIONED',
    `topic "${first[0]}" has ${first[1]} partitions and topic "${second[0]}" has ${second[1]}. ` +
      "A job's inputs and repartition topics must all have the same number.",
  );
}

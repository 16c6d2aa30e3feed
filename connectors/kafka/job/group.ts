import { StatefulError } from '../../../src/errors.js';
import { CALL_TIMEOUT, Connection } from '../client/connection.js';
import { loadLibrary, type Consumer, type GroupList, type Offset } from '../client/rdkafka.js';
import { readerConfig } from '../client/settings.js';
import type { GroupSettings } from './options.js';

const LIST_TIMEOUT = 10_000;
/** The client's numbers for the states Dead and Empty. */
const VACANT = [4, 5];

/** A consumer group and its topics, seen from outside. All the partitions of a worker ask their questions here. */
export class Group {
  /** It has the group's id, and is not a member. */
  readonly connection: Connection<Consumer>;
  /** Known once it is open. */
  partitions = 0;

  constructor(readonly settings: GroupSettings) {
    this.connection = Connection.consumer(readerConfig(settings.config));
  }

  async open(): Promise<void> {
    const [lead, ...others] = this.settings.topics;
    await this.connection.open(lead);
    this.partitions = await this.connection.partitionCount(lead);
    for (const topic of others) await this.checkCopartitioned(topic);
  }

  async checkCopartitioned(topic: string): Promise<void> {
    const count = await this.connection.partitionCount(topic);
    if (count === this.partitions) return;
    throw new StatefulError(
      'KAFKA_NOT_COPARTITIONED',
      `topic "${this.settings.topics[0]}" has ${this.partitions} partitions and topic "${topic}" has ${count}. ` +
        "Give a job's inputs and repartition topics the same number.",
    );
  }

  /** One for each of the job's topics. It has no `offset` if nothing is committed there. */
  committedOffsets(partition: number): Promise<Partial<Offset>[]> {
    const { connection, settings } = this;
    const partitions = settings.topics.map((topic) => ({ topic, partition }));
    return connection.persist(`read the offsets of group "${settings.groupId}"`, (done) => {
      connection.client.committed(partitions, CALL_TIMEOUT, (error, offsets) => {
        // One partition's failure takes its place in the list, and must not pass for an offset that is missing.
        done(error ?? offsets.find((offset) => offset instanceof Error), offsets as Partial<Offset>[]);
      });
    });
  }

  /** It lists all groups, because the client can crash in describing one whose coordinator is not ready. */
  async hasMembers(): Promise<boolean> {
    const { connection, settings } = this;
    const admin = loadLibrary().AdminClient.createFrom(connection.client);
    const { groups } = await connection.persist<GroupList>('list the consumer groups', (done) => {
      admin.listGroups({ timeout: LIST_TIMEOUT }, (error, list) => done(error ?? list.errors[0], list));
    });
    return groups.some(({ groupId, state }) => groupId === settings.groupId && !VACANT.includes(state));
  }

  close(): Promise<void> {
    return this.connection.close();
  }
}

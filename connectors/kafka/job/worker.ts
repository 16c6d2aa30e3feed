import { Connection } from '../client/connection.js';
import { Membership, type MembershipListener } from '../client/membership.js';
import type { Consumer } from '../client/rdkafka.js';
import { readerConfig } from '../client/settings.js';
import { partitionsChanged } from './commitMark.js';
import { notCopartitioned, type Group } from './ledger.js';
import type { WorkerSettings } from './options.js';

/** The running of one partition on this worker, for as long as the group leaves it here. */
export interface Tenancy {
  /** Commits what has been done, and then ends. */
  stop(): Promise<void>;
  /** Ends, and keeps nothing past the last commit. */
  abandon(): Promise<void>;
}

/** One member of the consumer group. It starts and ends a job for each partition that it gains and loses. */
export class Worker implements MembershipListener {
  private readonly cluster: Connection<Consumer>;
  private readonly membership: Membership;
  private readonly tenancies = new Map<number, Tenancy>();
  private partitions = 0;
  private leaving = false;

  constructor(
    private readonly settings: WorkerSettings,
    private readonly occupy: (group: Group, partition: number) => Tenancy,
    readonly failed: (error: unknown) => void,
    private readonly warn: (partition: number, error: unknown) => void,
  ) {
    this.cluster = Connection.consumer(readerConfig(settings.config));
    this.membership = new Membership(settings.config, settings.topics[0], this);
  }

  start(): void {
    this.join().catch((error: unknown) => {
      if (!this.leaving) this.failed(error);
    });
  }

  assigned(partitions: number[]): void {
    if (this.leaving) return;
    const { settings, cluster } = this;
    for (const partition of partitions) {
      if (partition >= this.partitions) throw partitionsChanged(this.partitions, Math.max(...partitions) + 1);
      this.tenancies.set(partition, this.occupy({ settings, cluster, partitions: this.partitions }, partition));
    }
  }

  async revoked(partitions: number[], lost: boolean): Promise<void> {
    const vacate = async (partition: number): Promise<void> => {
      const tenancy = this.tenancies.get(partition);
      // If the last commit fails, the next owner starts from the one before.
      await (lost ? tenancy?.abandon() : tenancy?.stop())?.catch((error: unknown) => this.warn(partition, error));
      this.tenancies.delete(partition);
    };
    await Promise.all(partitions.map(vacate));
  }

  /** Its partitions commit before it leaves the group, so that their next owners repeat no work. */
  async stop(): Promise<void> {
    this.leaving = true;
    const stops = [...this.tenancies.values()].map((tenancy) => tenancy.stop());
    await Promise.allSettled(stops);
    await this.close();
    await Promise.all(stops);
  }

  async close(): Promise<void> {
    this.leaving = true;
    await Promise.all([...this.tenancies.values()].map((tenancy) => tenancy.abandon()));
    await Promise.all([this.membership.leave(), this.cluster.close()]);
  }

  private async join(): Promise<void> {
    const [lead, ...others] = this.settings.topics;
    await this.cluster.open(lead);
    this.partitions = await this.cluster.partitionCount(lead);
    for (const topic of others) {
      const count = await this.cluster.partitionCount(topic);
      if (count !== this.partitions) throw notCopartitioned([lead, this.partitions], [topic, count]);
    }
    await this.membership.join();
  }
}
